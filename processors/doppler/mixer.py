"""How a Doppler sensor's channels add up to one trace."""

import math
from collections.abc import Sequence

from processors.doppler.channels import ENOUGH_LOW_GAIN, Checked, is_two_gain
from processors.processor import Floats

_NEAR_RAIL = 0.9  # of the way from rest to a rail
_LOUDEST_NOISE = 0.06  # of the rest level, in the high gain: 30 counts
_FOLLOWING_S = 20  # the time constant of the rest level and of the gain
_FADING = 0.98  # for each row, of the step that a change of gain leaves


class Mixer:
    """The trace is I + jQ, or whichever gain shows the breathing, in low-gain units."""

    def __init__(self, channels: Sequence[str], gain: float | None) -> None:
        self.two_gain = is_two_gain(channels)
        self.gain = gain or 45.0  # the middle of the published 30 to 60, until it has been measured
        self.overloaded = False
        """The low gain swings over much of its range, which only gross movement does."""
        self.loud = math.inf
        """A fast signal beyond this is no working unit's noise; known only where the scale is."""
        self.high_is_witness = False
        """The trace is on the low gain only because of a movement."""
        self._high = False
        self._offset, self._last = 0.0, [0.0, 0.0]
        self._rest: float | None = None
        self._unclipped_s = 0

    def push(self, checked: Checked, band: Floats, usual_size: float) -> list[complex]:
        """The trace. `band` is the same second, band-passed; `usual_size` is a breath's swing in the trace."""
        rows = band.tolist()
        if not self.two_gain:
            return [complex(*row) for row in rows]
        # The two gains settle differently, and a step between them would pass for a breath.
        offset = self._offset + self._pick(self._last)
        self._choose(checked, rows, usual_size)
        offset -= self._pick(self._last)
        trace: list[complex] = [self._pick(row) + (offset := offset * _FADING) for row in rows]
        self._offset, self._last = offset, rows[-1]
        return trace

    def scaled(self, rows: Floats) -> Floats:
        """The channels that are in the trace, in its unit."""
        if not self.two_gain:
            return rows
        return rows[:, 1:] / self.gain if self._high else rows[:, :1]

    def level(self, power: Sequence[float]) -> float:
        """The trace's amplitude, from each channel's power."""
        if not self.two_gain:
            return math.sqrt(sum(power))
        return math.sqrt(power[1]) / self.gain if self._high else math.sqrt(power[0])

    def _pick(self, row: list[float]) -> float:
        return row[1] / self.gain if self._high else row[0]

    def _choose(self, checked: Checked, rows: list[list[float]], usual_size: float) -> None:
        _, lows, highs = checked
        middle = (lows[0] + highs[0]) / 2
        rest = self._rest = (
            middle if self._rest is None else self._rest + (middle - self._rest) / _FOLLOWING_S
        )
        clipped = max(highs[1] - rest, rest - lows[1]) > _NEAR_RAIL * rest or lows[1] == highs[1]
        self._unclipped_s = 0 if clipped else self._unclipped_s + 1
        self.overloaded = rest > 100 and highs[0] - lows[0] > 1.2 * rest
        self.loud = _LOUDEST_NOISE * rest if rest > 0 else math.inf
        low_size, high_size = abs(rows[-1][0] - rows[0][0]), abs(rows[-1][1] - rows[0][1])
        if self._unclipped_s > 4 and high_size > low_size > max(rest / 500, 0):
            self.gain += (high_size / low_size - self.gain) / _FOLLOWING_S
        is_deep = usual_size > ENOUGH_LOW_GAIN * rest
        self._high = not is_deep and self._unclipped_s >= 3
        self.high_is_witness = not self._high and not is_deep and usual_size > 0
