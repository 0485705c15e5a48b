import numpy as np
import pytest

from processors.dsp.repeats import Repeats


def flagged(rows, rate_hz):
    repeats = Repeats()
    return [repeats.is_repeat(second) for second in np.split(rows, len(rows) // rate_hz)]


@pytest.mark.parametrize(
    ("rate_hz", "channels", "loop"), [(40, 2, 240), (40, 2, 127), (8, 1, 61), (10, 64, 5)]
)
def test_a_loop_of_any_length_is_found_and_stays_found(rate_hz, channels, loop):
    fresh = np.random.default_rng(1).normal(500, 2, (60 * rate_hz, channels)).round()
    found = flagged(np.vstack((fresh, fresh[-loop:][np.arange(60 * rate_hz) % loop])), rate_hz)

    assert not any(found[:60])
    assert all(found[80:])


def test_a_quiet_converter_is_no_loop():
    assert not any(flagged(np.random.default_rng(2).normal(500, 0.35, (20_000 * 10, 1)).round(), 10))
