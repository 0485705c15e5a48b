import numpy as np
import pytest

from processors.doppler.front_end import FrontEnd

REST, GAIN = 512, 45


@pytest.mark.parametrize("rows", [7, 40, 1200])
def test_two_gains_join_into_one_wave_whether_or_not_a_second_is_clipped(rows):
    times_s = np.arange(1200) / 40
    wave = np.where((times_s > 10) & (times_s < 20), 900, 100) * np.sin(2 * np.pi * 0.4 * times_s)
    samples = np.column_stack((REST + wave / GAIN, np.clip(REST + wave, 0, 1023)))
    front_end = FrontEnd(["ch0", "ch1"])

    joined = np.concatenate([front_end.push(samples[row : row + rows]) for row in range(0, 1200, rows)])

    assert joined == pytest.approx(wave, abs=1e-6)
