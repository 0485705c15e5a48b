"""The heart rate, from simulated chests."""

from dataclasses import replace

import numpy as np
import pytest

from cellwatch.analysis.offline import analyze_all
from cellwatch.simulator.body import Person
from cellwatch.simulator.doppler.radar import Radar
from cellwatch.simulator.doppler.room import Fan
from cellwatch.simulator.doppler.scenes import stage
from cellwatch.simulator.script import Act
from cellwatch.simulator.seeds import generator
from processors.doppler.methods import METHODS


def shares_of_the_true_rate(lowest_bpm, highest_bpm):
    """In each second of 40 people whose beat is sharp, and so rich in harmonics; 0 where it is withheld."""
    scenes = []
    for number in range(40):
        rng = generator("showing", 31, number)
        person = replace(Person.random(rng), heart_bpm=rng.uniform(lowest_bpm, highest_bpm), pulse_width=0.6)
        scenes.append(stage(rng, [Act("rest", 120)], person, Radar.random(rng, "iq")))
    runs = analyze_all([[scene.block] for scene in scenes], METHODS["default"])
    return np.array(
        [
            (row.heart_bpm or 0) / scene.body.heart_bpm(row.t - 20, row.t)
            for scene, rows in zip(scenes, runs, strict=True)
            for row in rows[25:]
        ]
    )


@pytest.mark.parametrize(("rates_bpm", "least_given"), [((32, 38), 0), ((48, 64), 0.2), ((150, 180), 0.2)])
def test_a_heart_is_not_taken_for_a_multiple_or_a_part_of_itself(rates_bpm, least_given):
    shares = shares_of_the_true_rate(*rates_bpm)
    given = shares[shares > 0]

    assert len(given) > least_given * len(shares)
    assert np.mean(np.abs(given - 1) > 0.2) < 0.02


def test_a_fan_whose_second_line_is_folded_down_is_no_racing_heart():
    """Sampled at 10 Hz, 304 a minute shows as 296. The rate then hops between 152 and 148."""
    blocks = []
    for number in range(30):
        rng = generator("showing", 32, number)
        radar = replace(Radar.random(rng, "single"), rate_hz=10, fan=Fan(152 / 60, 0.3))
        blocks.append(stage(rng, [Act("rest", 240)], radar=radar).block)

    runs = analyze_all([[block] for block in blocks], METHODS["default"])

    assert "heart_rate" not in {kind for rows in runs for row in rows for kind in row.alarms}


@pytest.mark.parametrize(("fan_hz", "fewest_s"), [(9.6, 0), (10.4, 0), (18.3, 20), (21.1, 20)])
def test_a_quick_fan_in_the_band_of_the_heart_valves_is_not_taken_for_the_beat(fan_hz, fewest_s):
    """Near 10 Hz it hides the beat in the chest's trace as well, and the rate may be withheld."""
    rng = generator("showing", 33)
    radar = replace(Radar.random(rng, "iq"), rate_hz=100, top_hz=30, noise=5e-4, fan=Fan(fan_hz, 0.5))
    scene = stage(rng, [Act("rest", 90)], replace(Person.random(rng), heart_bpm=84, heart_mm=0.4), radar)

    (rows,) = analyze_all([[scene.block]], METHODS["default"])
    given_bpm = [row.heart_bpm for row in rows if row.heart_bpm]

    assert len(given_bpm) >= fewest_s
    assert given_bpm == pytest.approx([84] * len(given_bpm), rel=0.1)
