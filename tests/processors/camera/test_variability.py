import numpy as np
import pytest

from processors.camera.variability import Period, beat_spread, breathing, edit, epochs, mean_of, measure


def series(rsa_ms=40, lf_ms=0, failed=(0, 0), breathing_hz=0.25):
    """Five estimates a second for two minutes."""
    at_s = np.arange(600) / 5
    values = 850 + rsa_ms * np.sin(2 * np.pi * breathing_hz * at_s) + lf_ms * np.sin(2 * np.pi * at_s / 15)
    return [
        Period(t, value, 10, not failed[0] <= t < failed[1], "ar")
        for t, value in zip(at_s, values, strict=True)
    ]


def beats(periods_ms, error_ms=0):
    middles_s = (np.cumsum(periods_ms) - np.divide(periods_ms, 2)) / 1000
    return [Period(t, ms, 10, True, "beat", error_ms) for t, ms in zip(middles_s, periods_ms, strict=True)]


def test_each_band_gives_the_log_variance_of_its_own_rhythm():
    epoch = measure(series(rsa_ms=40, lf_ms=20), 30, 60)

    # The cubic fits leave a rhythm within a fifth of its size.
    assert epoch.rsa_ln_ms2 == pytest.approx(np.log(40**2 / 2), abs=0.45)
    assert epoch.lf_ln_ms2 == pytest.approx(np.log(20**2 / 2), abs=0.45)
    assert (epoch.heart_period_ms, epoch.rmssd_ms) == (pytest.approx(850, abs=3), None)
    assert measure(series(rsa_ms=20, lf_ms=20), 30, 60).rsa_ln_ms2 == pytest.approx(
        epoch.rsa_ln_ms2 - np.log(4), abs=0.02
    )


def test_editing_draws_a_line_across_15_s_and_no_more():
    periods = [Period(t, ms, 10, ms > 0, "ar") for t, ms in ((0, 800), (5, -1), (10, 900), (30, 700))]
    values, edited = edit(periods, np.array([0, 5, 10, 20]))

    np.testing.assert_array_equal(values, [800, 850, 900, np.nan])
    assert edited.tolist() == [False, True, False, True]


def test_only_whole_epochs_at_most_half_edited_count():
    measured = epochs(series(failed=(44, 74)), 0, 110)

    assert [epoch.edited_share for epoch in measured] == pytest.approx([0, 16 / 30, 14 / 30], abs=0.02)
    assert [epoch.rsa_ln_ms2 is None for epoch in measured] == [False, True, False]
    assert mean_of(measured[1:2], "rsa_ln_ms2") is None


def test_no_difference_is_taken_across_a_failed_beat():
    periods = beats([800] * 10 + [300] + [1000] * 10)
    periods[10] = periods[10]._replace(passed=False)

    assert beat_spread(periods, 0, 60) == pytest.approx((0, 102.6), abs=0.1)
    assert beat_spread(beats([800, 830] * 10), 0, 60)[0] == pytest.approx(30)


def test_errors_in_timing_are_taken_off_and_too_much_of_them_withholds_the_figure():
    true_ms = 850 + 40 * np.sin(np.arange(2000) * 1.3)
    noise = np.diff(np.random.default_rng(0).normal(size=2001))
    rmssd_ms = np.sqrt(np.mean(np.diff(true_ms) ** 2))

    assert beat_spread(beats(true_ms + 15 * noise, 15), 0, 2000)[0] == pytest.approx(rmssd_ms, rel=0.07)
    assert beat_spread(beats(true_ms + 40 * noise, 40), 0, 2000)[0] is None


@pytest.mark.parametrize(("hz", "bpm"), [(0.15, 9), (0.35, 21), (0.1, None), (0.5, None)])
def test_breathing_is_given_only_inside_its_band(hz, bpm):
    assert breathing(series(breathing_hz=hz), 30, 90).bpm == (bpm and pytest.approx(bpm, abs=0.2))
