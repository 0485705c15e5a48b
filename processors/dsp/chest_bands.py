"""A radar's view of a chest, split into the bands of breathing, the heart and movement."""

from processors.dsp.filters import FilterBank
from processors.dsp.history import History
from processors.dsp.spectrum import power_density, quantile
from processors.processor import Floats

WIDE_HZ, BREATH_HZ = 20, 5
BREATH_DELAY_S = 0.7  # of the grid and the filter together
HISTORY_S = 75  # of the breathing band: the longest look for a machine
BREATH_TOP_HZ = 0.8  # passes 40 breaths a minute, and a fifth of a heart at 72
_DRIFT = (0.08, 1)  # first order, since a steeper edge rings after the last breath
_BANDS = ((_DRIFT, None), (_DRIFT, (BREATH_TOP_HZ, 4)), ((3, 4), None))
_THINNED = slice(WIDE_HZ // BREATH_HZ - 1, None, WIDE_HZ // BREATH_HZ)
_FLOOR_POINTS, _FLOOR_BINS = 256, slice(11, 40)  # 0.9 to 3 Hz
_QUARTER_OF_NOISE = 0.29  # with noise alone, a quarter of the bins lie under this share of the mean


class ChestBands:
    def __init__(self) -> None:
        self._filters = FilterBank(WIDE_HZ, *_BANDS)
        self.wide, self.breath = History(WIDE_HZ, 60), History(BREATH_HZ, HISTORY_S)

    def push(self, rows: Floats) -> tuple[Floats, Floats]:
        """Takes whole seconds at WIDE_HZ. Returns the new rows of the breathing band and the movement band."""
        wide, breath, quick = self._filters.push(rows)
        breath = breath[_THINNED]
        self.wide.push(wide)
        self.breath.push(breath)
        return breath, quick

    def restart_filters(self) -> None:
        self._filters.restart()

    def forget_breathing(self) -> None:
        self.breath = History(BREATH_HZ, HISTORY_S)

    def floor_power(self, length_s: float) -> list[float]:
        """Each channel's noise variance in the breathing band, from the gaps between the heart's lines above it."""
        density = power_density(self.wide.last(length_s), WIDE_HZ, _FLOOR_POINTS, _FLOOR_BINS)
        return [low / _QUARTER_OF_NOISE * BREATH_TOP_HZ for low in quantile(density, 0.25).tolist()]
