"""Movement, from energy above the frequencies that breathing and the heart reach."""

from collections import deque
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from processors.processor import Floats


@dataclass(frozen=True)
class MovementSettings:
    over_rest: float = 3.0  # amplitude; at rest it varies by up to 2.5 with each breath
    of_breath: float = 0.03  # less than this of a breath's swing does not disturb the trace
    busy_share: float = 0.4  # of the last 15 s; twitches stay below it
    bridge_s: int = 5  # the pauses of someone who is busy are too short to show a breath
    machine_variation: float = 0.11  # a motor's level, from second to second; noise has 0.2 and people more
    interference_variation: float = 0.3
    interference_s: int = 240
    restless_ratio: float = 4.0  # loudest second against quietest, before any rest has been seen


SETTINGS = MovementSettings()


class Movement:
    def __init__(self, rest: list[float] | None) -> None:
        self._rest: deque[Floats] = deque([np.array(rest)] * 8 if rest else [], maxlen=30)
        self._levels: deque[float] = deque(maxlen=SETTINGS.interference_s)
        self._bursts: deque[bool] = deque(maxlen=15)
        self._rest_power = np.array(rest or [])
        self.settled = bool(rest)
        """Whether the level at rest has been seen, and is not merely the least movement so far."""
        self._run_s = 0
        self.quiet_s = 0
        """Seconds since the last burst; 0 during one."""
        self.level = self.rest_level = 0.0

    @property
    def rest_power(self) -> list[float] | None:
        return self._rest_power.tolist() if self.settled else None

    @property
    def moving(self) -> bool:
        busy = sum(self._bursts) >= SETTINGS.busy_share * len(self._bursts) > 0
        return self.quiet_s == 0 or (busy and self.quiet_s <= SETTINGS.bridge_s)

    def update(self, power: Floats, shares: Floats, usual_size: float, overloaded: bool) -> None:
        """`power` is each channel's fast energy in this second, and `shares` its weight in the trace."""
        if len(self._rest_power) != len(power):
            self._rest.clear()
            self._rest_power = power
        self.level, self.rest_level = float(power @ shares) ** 0.5, float(self._rest_power @ shares) ** 0.5
        self._levels.append(self.level)
        burst = overloaded or self.level > max(
            SETTINGS.over_rest * self.rest_level, SETTINGS.of_breath * usual_size
        )
        self._run_s = self._run_s + 1 if burst else 0
        if not overloaded and self._is_steady():
            self._rest.clear()
            burst, self._run_s = False, 0
        if not burst:
            self._rest.append(power)
            if len(self._rest) < 10 or self.quiet_s % 4 == 0:
                self._rest_power = np.sort(self._rest, axis=0)[len(self._rest) // 2]
        if not self.settled:
            burst |= self._is_restless()
        self._bursts.append(burst)
        self.quiet_s = 0 if burst else self.quiet_s + 1

    def _is_steady(self) -> bool:
        """A fan that was switched on, or interference, must not hold the counter for ever."""

        def variation(seconds: int) -> float:
            levels = list(self._levels)[-seconds:]
            mean = fmean(levels)
            return float(fmean([(level - mean) ** 2 for level in levels]) ** 0.5 / mean)

        if self._run_s >= 12 and variation(12) < SETTINGS.machine_variation:
            return True
        return (
            self._run_s >= SETTINGS.interference_s
            and variation(SETTINGS.interference_s) < SETTINGS.interference_variation
        )

    def _is_restless(self) -> bool:
        """Someone who moves from the first second gives no rest to compare with, but noise is never so uneven."""
        levels = list(self._levels)[-12:]
        uneven = max(levels) > SETTINGS.restless_ratio * min(levels) and self.level > min(levels) * 1.5
        return uneven and median(levels) > 1.5 * min(levels)
