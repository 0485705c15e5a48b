"""Cuts a trace into swings: the stretches between its turning points."""

from collections import deque
from dataclasses import dataclass


@dataclass
class Swing:
    start_s: float
    """When the trace had clearly turned. Unlike the turning point itself, that is sharp after a pause too."""
    size: float
    speed: float = 0
    """The fastest it moved, for each second."""
    fastest_s: float = 0


class Swings:
    """The trace may be complex, as I + jQ is: a swing then ends at the point farthest from its start."""

    def __init__(self, rate_hz: float, keep: int = 12) -> None:
        self._rate_hz = rate_hz
        self.latest: deque[Swing] = deque(maxlen=keep)
        """Oldest first. The last one is still under way."""
        self._anchor = self._extreme = self._before = 0j
        self._back_speed = (0.0, 0.0)

    def restart(self, value: complex) -> None:
        self.latest.clear()
        self._anchor = self._extreme = self._before = value
        self._back_speed = (0, 0)

    def push(self, values: list[complex], end_s: float, hysteresis: float) -> None:
        """`end_s` is the last value's time. Going back by less than `hysteresis` is no turn."""
        for place, value in enumerate(values, 1 - len(values)):
            time_s, speed = end_s + place / self._rate_hz, abs(value - self._before) * self._rate_hz
            self._before = value
            self._back_speed = max(self._back_speed, (speed, time_s))
            reach = abs(value - self._anchor)
            if self.latest and reach >= self.latest[-1].size:
                swing = self.latest[-1]
                swing.size, self._extreme = reach, value
                swing.speed, swing.fastest_s = max((swing.speed, swing.fastest_s), self._back_speed)
                self._back_speed = (0, 0)
            elif abs(value - self._extreme) > hysteresis:
                self.latest.append(Swing(time_s, abs(value - self._extreme), *self._back_speed))
                self._anchor, self._extreme, self._back_speed = self._extreme, value, (0, 0)
