import numpy as np
import pytest

from cellwatch.simulator.body import Person, act_out
from cellwatch.simulator.script import Act
from processors.dsp.cycles import cycle_starts_s
from processors.dsp.rhythm import Rhythm, RhythmSettings

RATE_HZ = 20


def beat(hz, duration_s, jitter=0.0, seed=0):
    lengths_s = np.exp(jitter * np.random.default_rng(seed).normal(size=int(2 * hz * duration_s))) / hz
    times_s = np.arange(duration_s * RATE_HZ) / RATE_HZ
    return np.sin(2 * np.pi * np.interp(times_s, np.cumsum(lengths_s), range(len(lengths_s))))[:, None]


def rest(duration_s):
    return np.zeros((duration_s * RATE_HZ, 1))


def stir(duration_s):
    return np.random.default_rng(0).normal(size=(duration_s * RATE_HZ, 1)).cumsum(axis=0) / 5


def watch(*parts, rhythm=None):
    """For each second, whether the jerks go on and whether the alarm stands."""
    rhythm, seconds = rhythm or Rhythm(RATE_HZ), []
    for rows in np.split(np.vstack(parts), sum(map(len, parts)) // RATE_HZ):
        rhythm.push(rows, moving=bool(rows.any()))
        seconds.append((rhythm.convulsing, rhythm.conditions == ("convulsion",)))
    return np.array(seconds).T


@pytest.mark.parametrize("hz", [1.6, 2, 3, 4.5])
@pytest.mark.parametrize("jitter", [0, 0.15])
@pytest.mark.parametrize("unit", [1e-4, 1e3])
def test_jerks_out_of_rest_alarm_within_15_s_and_the_alarm_outlasts_them(hz, jitter, unit):
    convulsing, alarm = watch(rest(20), unit * beat(hz, 30, jitter), rest(300))

    assert 25 <= alarm.argmax() < 35
    assert alarm[35:].all()
    assert not convulsing[55:].any()


def test_after_other_movement_an_even_beat_is_exercise_and_an_uneven_one_is_not():
    assert not watch(rest(20), stir(10), beat(2, 120, 0.015))[1].any()
    assert watch(rest(20), stir(10), beat(2, 15, 0.15))[1].any()


def test_fast_shaking_alarms_in_the_end_however_even():
    assert watch(stir(10), beat(4, 25))[1].any()


def test_a_short_shiver_and_a_gait_do_not_alarm():
    assert not watch(rest(20), beat(4, 4), rest(20))[1].any()
    assert not watch(rest(20), beat(2.8, 60) + 0.7 * beat(1.4, 60))[1].any()


@pytest.mark.parametrize("doing", ["shift", "fidget", "walk", "exercise"])
def test_a_simulated_body_s_ordinary_movements_do_not_alarm(doing):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        body = act_out(rng, Person.random(rng), [Act(doing, 60)], RATE_HZ)
        assert not watch(np.vstack((body.trunk_mm, body.limbs_mm)).T)[1].any()


def test_the_alarm_ends_when_the_person_is_up_or_its_time_is_over_and_survives_a_restart():
    up = watch(rest(20), beat(3, 20), rest(30), stir(50))[1]
    lying = watch(
        rest(20), beat(3, 20), rest(80), rhythm=Rhythm(RATE_HZ, settings=RhythmSettings(latch_s=60))
    )[1]

    assert (up[100], up[-1]) == (True, False)
    assert (lying[95], lying[-1]) == (True, False)
    assert watch(rest(5), rhythm=Rhythm(RATE_HZ, latched_s=100))[1].all()


def test_cycles_are_timed_between_samples():
    starts_s, amplitudes = cycle_starts_s(3 * beat(2.3, 10)[:, 0], RATE_HZ, near_hz=2)

    assert np.diff(starts_s)[2:-1] == pytest.approx(1 / 2.3, rel=0.01)
    assert np.median(amplitudes) == pytest.approx(3, rel=0.15)
