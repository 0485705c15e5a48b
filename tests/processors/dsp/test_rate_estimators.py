import numpy as np
import pytest

from processors.dsp.frequency import FrequencyTracker, centroid_hz, quinn_hz
from processors.dsp.lowess import lowess
from processors.dsp.mixture import Mixture
from processors.dsp.next_breath import NextBreath
from processors.dsp.periodicity import find_period
from processors.dsp.random_walk import RandomWalk
from processors.dsp.rate_fusion import RateFusion

TIMES_S, BAND_HZ = np.arange(300) / 20, (0.1, 1.5)


def sine(hz):
    return np.sin(2 * np.pi * hz * TIMES_S + 1)


@pytest.mark.parametrize("hz", [0.29, 0.5, 0.71])
def test_a_frequency_between_two_bins(hz):
    assert quinn_hz(sine(hz), 20, BAND_HZ) == pytest.approx(hz, abs=0.004)
    assert centroid_hz(sine(hz), 20, BAND_HZ) == pytest.approx(hz, abs=0.025)
    assert quinn_hz(0 * TIMES_S, 20, BAND_HZ) is None


def test_the_tracker_keeps_to_its_line_when_a_stronger_one_flares_up():
    tracker, flare = FrequencyTracker(BAND_HZ, 1 / 60, 2 / 60), sine(0.3) + 2 * sine(1.1)

    followed = [tracker.push(values, 20) for values in [sine(0.3)] * 5 + [flare] * 2]

    assert followed[-1] == pytest.approx(0.3, abs=0.01)
    assert quinn_hz(flare, 20, BAND_HZ) == pytest.approx(1.1, abs=0.01)


def test_pulses_give_their_period_though_the_second_harmonic_is_stronger():
    period = find_period(0.6 * sine(0.2) + sine(0.4), 20, 1, 7)

    assert period.seconds == pytest.approx(5, abs=0.05)
    assert period.clarity > 0.99


def test_lowess_keeps_a_slope_through_an_outlier():
    values = 0.1 * np.arange(100.0)
    values[50] = 30

    assert lowess(values, np.array([0, 50, 99.0]), 30) == pytest.approx([0, 5, 9.9], abs=0.05)


def test_bic_tells_two_clusters_from_one():
    one = np.random.default_rng(1).normal(size=(200, 1))
    two = one + 6 * (np.arange(200) % 2)[:, None]

    assert [min((1, 2), key=lambda n: Mixture.fit(rows, n, 0.01).bic(rows)) for rows in (one, two)] == [1, 2]
    assert Mixture.fit(two, 2, 0.01).means[:, 0] == pytest.approx([0, 6], abs=0.3)


def test_the_kalman_filter_reaches_its_steady_gain():
    walk = RandomWalk(0.5)

    assert [walk.push(value) for value in [0] * 30 + [1]][-1] == pytest.approx(0.5)


@pytest.mark.parametrize("mixture", [False, True])
def test_fusion_discounts_an_erratic_estimator_and_a_lost_one(mixture):
    fusion = RateFusion(4, mixture)

    fused = [fusion.push([20, 20.5, wild, None]) for wild in [8, 50, 12, 60] * 5]

    assert fused[-1] == pytest.approx(20.25, abs=0.3)


@pytest.mark.parametrize("adaptive", [False, True])
def test_the_bounds_on_the_next_breath_hold_about_95_of_100(adaptive):
    predictor, time_s, held = NextBreath(adaptive), 0, []
    for interval_s in np.random.default_rng(2).lognormal(1.2, 0.15, 400):
        if predictor.forecast:
            held.append(predictor.forecast.wait_s(-1.96) <= interval_s <= predictor.forecast.wait_s(1.96))
        predictor.add(time_s := time_s + interval_s)

    assert 0.89 <= np.mean(held) <= 0.98
