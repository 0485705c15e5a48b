import numpy as np
import pytest

from processors.dsp.faint_breaths import HISTORY_S, RATE_HZ, FaintBreaths

TIMES_S = np.arange(200 * RATE_HZ) / RATE_HZ


def breathing(bpm, until_s=200):
    return np.sin(2 * np.pi * bpm / 60 * np.minimum(TIMES_S, until_s))


def follow(wave, noise=0.5):
    trace, breaths = wave + np.random.default_rng(0).normal(0, noise, len(wave)), FaintBreaths()
    for now_s in range(1, 201):
        latest = trace[: now_s * RATE_HZ][-HISTORY_S * RATE_HZ :]
        breaths.push(latest, now_s, noise)
    return breaths.last_s, breaths.rate(latest, 200).bpm


@pytest.mark.parametrize("bpm", [6, 9, 15, 27, 40])
def test_the_rate_is_found_and_a_pause_is_timed_from_the_last_breath(bpm):
    last_s, rate_bpm = follow(breathing(bpm, until_s=100))

    assert follow(breathing(bpm))[1] == pytest.approx(bpm, abs=0.15)
    assert last_s == pytest.approx(100, abs=max(3, 0.6 * 60 / bpm))
    assert rate_bpm is None


@pytest.mark.parametrize(
    "after",
    [
        2.0 * (TIMES_S > 130) - 2.0 * (TIMES_S > 141) + 1.5 * (TIMES_S > 160),
        2 * np.exp(-(((TIMES_S - 130) / 1.2) ** 2)) + 2 * np.exp(-(((TIMES_S - 155) / 1.2) ** 2)),
        0.2 * breathing(44),
    ],
    ids=["twitches", "gasps", "a slow pulse"],
)
def test_nothing_but_breathing_ends_a_pause(after):
    assert follow(breathing(15, until_s=100) + after, noise=0.1)[0] < 104


def test_noise_holds_no_breath():
    assert follow(0 * TIMES_S) == (-np.inf, None)
