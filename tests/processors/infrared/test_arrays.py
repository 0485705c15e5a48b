"""Thermal arrays of other sizes, in low contrast, and with broken pixels."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import scipy

from cellwatch.evaluation.infrared import real
from cellwatch.evaluation.infrared.runs import rows_of
from cellwatch.evaluation.measures import alarm_starts
from cellwatch.evaluation.scores import Trial
from cellwatch.simulator.infrared.arrays import ARRAYS
from cellwatch.simulator.infrared.scenes import story_block
from cellwatch.simulator.script import Act
from ingest.files.recording import Block
from ingest.infrared import channels_of
from tests import needs


def watch(block):
    return rows_of("thermopile", "default", [block])


@cache
def arrest():
    return story_block("thermopile", "arrest", 1, 90)


def spoiled(share, value, pixels=slice(None)):
    """A share of the readings of some pixels is replaced by `value` of the true ones."""

    def spoil(rng, samples):
        part = samples[:, pixels]
        samples[:, pixels] = np.where(rng.random(part.shape) < share, value(rng, part), part)

    return spoil


def zeroed_pictures(rng, samples):
    samples[rng.random(len(samples)) < 0.03] = 0


def rising_from_zero(_, samples):
    samples[:14] *= np.linspace(0.1, 1, 14)[:, None]


FAULTS = {
    "dropouts": spoiled(0.002, lambda *_: 0.25),
    "flipped bits": spoiled(0.001, lambda rng, true: true + rng.choice([-8, 4, 8, 16, 256], true.shape)),
    "dead on the body": spoiled(1, lambda *_: np.nan, [27]),
    "dead side by side": spoiled(1, lambda *_: np.inf, [0, 1, 8, 35, 36]),
    "wrapping round": spoiled(0.5, lambda *_: 511.75, [5]),
    "erratic": spoiled(1, lambda rng, true: true + rng.normal(0, 1.5, true.shape), [20]),
    "zeroed pictures": zeroed_pictures,
    "rising from zero": rising_from_zero,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_broken_pixels_neither_raise_an_alarm_nor_delay_one(fault):
    samples = arrest().samples.copy()
    FAULTS[fault](np.random.default_rng(0), samples)
    rows = watch(replace(arrest(), samples=samples))

    assert 77 <= alarm_starts(rows, "no_breathing")[0] <= 85
    assert {kind for row in rows for kind in row.alarms} == {"no_breathing"}


def test_many_broken_pixels_are_a_fault():
    samples = arrest().samples[:200].copy()
    samples[50:, :24] = np.nan
    last = watch(Block(arrest().times_s[:200], samples, arrest().channels))[-1]

    assert (last.alarms, last.output.state.detail) == (["sensor_fault"], "24 of 64 pixels are broken")


@pytest.mark.parametrize("name", ARRAYS)
def test_every_array_shows_its_own_picture_and_an_arrest(name):
    rows = watch(ARRAYS[name].watch(np.random.default_rng(1), [Act("rest", 40), Act("hold", 55)]))

    assert np.shape(rows[-1].output.features.picture) == ARRAYS[name].shape
    assert 82 <= alarm_starts(rows, "no_breathing")[0] <= 92


@pytest.mark.parametrize("count", [1, 9, 61])
def test_channels_that_are_no_picture_are_refused(count):
    with pytest.raises(ValueError, match="no picture"):
        watch(Block(np.arange(30) / 10, np.full((30, count), 20.0), channels_of(count)))


@pytest.mark.parametrize("warmth_c", [0.3, 0.7])
def test_someone_faint_on_the_floor_is_never_empty_and_soon_not_monitored(warmth_c):
    """A quiet array that smooths its pixels over time; the person walks in from 20 s to 23 s."""
    rng, times_s = np.random.default_rng(0), np.arange(3000) / 10
    rows, columns = np.indices((16, 16)).reshape(2, -1)
    place = np.interp(times_s, (20, 23), (-12, 8))[:, None]
    body = np.exp(-(((rows - 7) / 2.5) ** 4) - ((columns - place) / 4) ** 4)
    noise = scipy.signal.lfilter([0.2], [1, -0.8], rng.normal(0, 0.2, body.shape), axis=0)
    degrees = 23 + rng.normal(0, 0.15, 256) + warmth_c * body + noise
    seen = watch(Block(times_s, degrees, channels_of(256)))

    assert {row.state for row in seen[2:20]} == {"empty"}
    assert "empty" not in {row.state for row in seen[23:]}
    assert {tuple(row.alarms) for row in seen[83:]} == {("not_monitored",)}


def test_real_people_on_the_floor_are_found():
    scores = real.fall_scores(Trial(["default"], needs.recordings(), scale=0))

    assert [score.met for score in scores] == [True] * 4
