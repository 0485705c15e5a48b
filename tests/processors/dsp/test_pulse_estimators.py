import numpy as np
import pytest
from scipy import signal

from processors.dsp.autoregressive import ar_power
from processors.dsp.beats import find_beats
from processors.dsp.synchrosqueezing import ridge, squeeze


def test_the_fitted_model_has_the_spectrum_of_the_one_that_made_the_data():
    model = [1, -1.2, 0.8]
    data = signal.lfilter([1], model, np.random.default_rng(0).normal(size=20_000))

    assert ar_power(data[None], 2, 64)[0] == pytest.approx(np.abs(np.fft.rfft(model, 64)) ** -2, rel=0.1)


def test_squeezing_puts_a_tone_in_one_bin_and_the_ridge_follows_a_glide():
    at_s = np.arange(300) / 10
    tone = squeeze(np.sin(2 * np.pi * 1.2 * at_s), 10, 1.5, 10, 400)
    glide = squeeze(np.sin(2 * np.pi * (at_s + 0.01 * at_s**2)), 10, 1.5, 10, 400)

    assert tone[:, 48].sum() > 0.99 * tone.sum()
    assert ridge(glide, 0.1) / 40 == pytest.approx(1 + 0.02 * (4.5 + np.arange(len(glide))), abs=0.03)


def test_even_in_noise_no_beat_is_found_twice():
    for seed in range(100):
        found = find_beats(np.random.default_rng(seed).normal(size=640), 40, 1.25)
        assert np.diff(found.times_s).min() > 0.2


def test_beats_are_timed_to_a_fraction_of_a_sample():
    at_s, beats_s = np.arange(640) / 40, np.cumsum(np.random.default_rng(0).uniform(0.74, 0.86, 19))
    slopes = np.exp(-(((at_s[:, None] - beats_s) / 0.07) ** 2)).sum(axis=1)
    found = find_beats(slopes, 40, 1.25)

    assert len(found.times_s) >= 17
    nearest_s = beats_s[np.abs(found.times_s[:, None] - beats_s).argmin(axis=1)]
    assert np.diff(found.times_s) == pytest.approx(np.diff(nearest_s), abs=0.004)
