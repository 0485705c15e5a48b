import numpy as np
import pytest
from scipy import signal

from processors.dsp.filters import Filter, FilterBank
from processors.dsp.grid import DELAY_S, Grid
from processors.dsp.history import History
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


def test_a_bank_equals_its_filters_one_by_one():
    rows, bands = np.random.default_rng(0).normal(size=(60, 2)), [((0.08, 1), None), ((3, 4), (6, 2))]

    for together, band in zip(FilterBank(20, *bands).push(rows), bands, strict=True):
        assert together == pytest.approx(Filter(20, *band).push(rows))


@pytest.mark.parametrize("rate_hz", [10, 40])
def test_the_grid_treats_two_channels_as_it_treats_each(rate_hz):
    times_s, rows = np.arange(rate_hz) / rate_hz, np.random.default_rng(0).normal(size=(rate_hz, 3))

    two, three = (Grid(20).push(Second(0, times_s, rows[:, :width], [], {})) for width in (2, 3))

    assert two == pytest.approx(three[:, :2])


def test_a_history_keeps_its_length_and_never_changes_what_it_gave_out():
    history, given = History(2, 5), []
    for start in range(0, 90, 3):
        history.push(np.arange(start, start + 3))
        given.append(history.last(99))

    assert [rows.tolist() for rows in given] == [list(range(end))[-10:] for end in range(3, 91, 3)]
    assert (history.length_s, len(history.last(0))) == (5, 0)
