import numpy as np
import pytest
from scipy import signal

from processors.dsp.filters import Filter
from processors.dsp.grid import DELAY_S, Grid
from processors.processor import Second


def test_second_by_second_equals_scipy_on_the_whole():
    rows = np.random.default_rng(0).normal(size=(200, 2))
    rows[0] = 0
    streaming = Filter(20, high=(0.8, 4))

    filtered = np.vstack([streaming.push(second) for second in np.split(rows, 10)])

    assert filtered == pytest.approx(signal.sosfilt(signal.butter(4, 0.8, fs=20, output="sos"), rows, axis=0))


def test_an_offset_causes_no_transient():
    assert Filter(20, low=(0.08, 1)).push(np.full((20, 1), 512.0)) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("rate_hz", [9.8, 31.6, 2000])
def test_the_grid_follows_a_wave_at_any_rate(rate_hz):
    times_s, grid = np.arange(5 * rate_hz) / rate_hz, Grid(20)
    seconds = [times_s[times_s // 1 == n] for n in range(5)]

    rows = np.vstack([grid.push(Second(0, part % 1, np.sin(part)[:, None], ["x"], {})) for part in seconds])

    assert rows[20:, 0] == pytest.approx(np.sin(np.arange(20.5, 100) / 20 - DELAY_S), abs=0.003)
