import numpy as np
import pytest

from alerting.night.drift import Drift

MINUTES = np.arange(600)


def ramp(start, length, share):
    return 1 + share * np.clip((MINUTES - start) / length, 0, 1)


def standing(course, seed=0):
    """The minutes in which a notice stands. Rates scatter by 4 %, and a fifth of the minutes have none."""
    rng, drift, minutes = np.random.default_rng(seed), Drift(20), []
    for minute, bpm in enumerate(60 * course * rng.normal(1, 0.04, len(course))):
        if rng.random() > 0.2:
            drift.add(31_000_000 + minute, bpm)
        minutes += [minute] * bool(drift.found)
    return minutes


@pytest.mark.parametrize("share", [0.4, -0.4])
def test_a_steady_change_is_told_soon_after_it_passes_the_limit_and_never_becomes_the_baseline(share):
    minutes = standing(ramp(120, 120, share))

    assert 180 <= minutes[0] <= 205
    assert minutes == list(range(minutes[0], 600))


def test_a_notice_ends_when_the_rate_comes_back():
    assert 400 < standing(ramp(120, 120, 0.4) - ramp(400, 1, 0.4) + 1)[-1] < 415


@pytest.mark.parametrize(
    "course",
    [ramp(0, 1, 0), ramp(30, 90, -0.15), 1 + 0.3 * (MINUTES % 90 > 75), ramp(0, 40, 0.5)],
    ids=["steady", "falling asleep", "dreams", "before any baseline"],
)
def test_an_ordinary_night_gives_none(course):
    assert [standing(course, seed) for seed in range(10)] == [[]] * 10


def test_a_sudden_step_is_seldom_taken_for_a_drift():
    assert sum(bool(standing(ramp(200, 1, 0.3), seed)) for seed in range(20)) <= 4
