"""Each published method does its job on a signal as kind as its authors' mannequin."""

from dataclasses import replace
from functools import cache
from statistics import median

import numpy as np
import pytest

from cellwatch.analysis.offline import analyze
from cellwatch.simulator.rfid.radio import BAND_EPC, Radio, observe
from cellwatch.simulator.rfid.scenes import protocol_scene
from cellwatch.simulator.rfid.wearer import paced
from cellwatch.simulator.seeds import generator
from processors.rfid.methods import DETECTORS, METHODS, RATES, SEGMENTERS
from processors.rfid.published.classifiers import chi_square_p


@cache
def block():
    rng = generator("training", 6)
    wearer = paced(rng, [(27, 70), (0, 50)], mannequin=True)
    return observe(rng, wearer, Radio(swing_db=9, dropouts_per_hour=0)).block(BAND_EPC)


@pytest.mark.parametrize("method", [*DETECTORS, *SEGMENTERS])
def test_a_detector_tells_a_pause_from_breathing(method):
    concern = [row.state == "concern" for row in analyze([block()], METHODS[method])]

    assert np.mean(concern[82:]) > np.mean(concern[30:70]) + 0.4


@pytest.mark.parametrize("method", [*RATES, *SEGMENTERS])
def test_an_estimator_finds_the_rate(method):
    rates = [row.breathing_bpm for row in analyze([block()], METHODS[method]) if 45 <= row.t <= 70]

    # The mannequin rests at the top of a breath too, so counting finds up to two movements in each.
    assert 24 <= median(filter(None, rates)) <= (54 if method == "counting" else 30)


def test_lowess_sees_the_signal_fall_as_the_support_is_pulled_away():
    fallen = replace(block(), samples=block().samples - np.outer(block().times_s > 60, np.eye(7)[0] * 10))

    moving_s = [row.t for row in analyze([fallen], METHODS["lowess"]) if row.state == "motion"]

    assert 60 <= moving_s[0] <= 66


def test_a_contraction_is_reported_as_unvalidated_and_raises_no_alarm():
    scene = protocol_scene(generator("training", 1), "p9")
    rows = list(
        analyze([scene.reads.only(scene.reads.times_s < 270).block(BAND_EPC)], METHODS["contractions"])
    )

    told = [row for row in rows if "unvalidated" in (row.output.state.detail or "")]
    last = rows[-1].output.features.values
    assert scene.contractions_s[0] + 30 <= told[0].t <= scene.contractions_s[0] + 55
    assert (last["contraction"], last["contractions_in_10_min"]) == (0, 1)
    assert not any(row.alarms for row in rows)


def test_heart_gaps_give_a_rate_with_a_heart_tag_and_none_without():
    scene = protocol_scene(generator("training", 1), "p10")
    scene_rows = list(analyze([scene.block()], METHODS["heart-gaps"]))

    assert scene_rows[60].heart_bpm == pytest.approx(60 / np.diff(scene.wearer.beats_s).mean(), rel=0.04)
    assert not any(row.heart_bpm for row in analyze([block()], METHODS["heart-gaps"]))


def test_the_chi_square_test_is_one_sided_and_fails_one_honest_window_in_twenty():
    spreads = np.random.default_rng(0).normal(0, 2, (4000, 100)).std(axis=1)

    assert np.mean(chi_square_p(spreads, 2, 100) < 0.05) == pytest.approx(0.05, abs=0.01)
    assert chi_square_p(3 * spreads, 2, 100).min() > 0.99


def test_retraining_leaves_steady_breathing_alone_and_learns_a_pause_as_normal():
    rng = generator("training", 6)
    wearer = paced(rng, [(27, 70), (0, 90)], mannequin=True)
    paused = observe(rng, wearer, Radio(swing_db=9, dropouts_per_hour=0)).block(BAND_EPC)
    fixed, learning = (list(analyze([paused], METHODS[name])) for name in ("t-test", "retraining"))

    assert not any(row.output.features.values.get("collecting") for row in learning[:70])
    assert learning[-2].output.features.values["retrainings"] >= 1
    assert [row.state for row in learning[80:100]] == [row.state for row in fixed[80:100]]
    assert (
        sum(r.state == "concern" for r in learning[125:]) < sum(r.state == "concern" for r in fixed[125:]) / 2
    )
