"""Cuts a trace into swings: the stretches between its turning points."""

from collections import deque
from dataclasses import dataclass


@dataclass(slots=True)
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
        self._back_speed = self._back_s = 0.0
        """The fastest that the trace has moved since the extreme, and when."""

    def restart(self, value: complex) -> None:
        self.latest.clear()
        self._anchor = self._extreme = self._before = value
        self._back_speed = 0

    def push(self, values: list[complex], end_s: float, hysteresis: float) -> None:
        """`end_s` is the last value's time. Going back by less than `hysteresis` is no turn."""
        latest, rate_hz = self.latest, self._rate_hz
        for place, value in enumerate(values, 1 - len(values)):
            speed, self._before = abs(value - self._before) * rate_hz, value
            if speed >= self._back_speed:
                self._back_speed, self._back_s = speed, end_s + place / rate_hz
            if latest and (reach := abs(value - self._anchor)) >= (swing := latest[-1]).size:
                swing.size, self._extreme = reach, value
                if self._back_speed >= swing.speed:
                    swing.speed, swing.fastest_s = self._back_speed, self._back_s
                self._back_speed = 0
            elif (back := abs(value - self._extreme)) > hysteresis:
                latest.append(Swing(end_s + place / rate_hz, back, self._back_speed, self._back_s))
                self._anchor, self._extreme, self._back_speed = self._extreme, value, 0
