"""The default PIR method. A PIR sees only change, so it cannot tell an empty room from a motionless body."""

from collections import deque
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from processors.dsp.faint_breaths import HISTORY_S, RATE_HZ
from processors.dsp.filters import Filter
from processors.dsp.history import History
from processors.infrared.checks import PIR_HZ, pir_grid
from processors.infrared.life import Life
from processors.infrared.pulse import Pulse
from processors.infrared.swing import Swing
from processors.processor import Floats, Memory, Rate, Reading, Second, Setup


@dataclass(frozen=True)
class PirSettings:
    """Sizes are shares of the amplifier's swing from rest to a rail."""

    fast_over_rest: float = 3.0
    still_over_rest: float = 2.0  # a movement under way may weaken this far
    fast_limits: tuple[float, float] = (0.02, 0.06)  # the pulse stays under the first, jerks pass the second
    leap: float = 0.45  # within one second; the deepest breaths reach 0.36
    leap_over_breath: float = 6.0  # against a breath's amplitude; a sigh reaches 5
    sweep: float = 1.85  # from rail to rail
    least_leap: float = 0.15
    faintest_breath: float = 0.012  # draughts reach this
    warm_up_s: int = 16
    pulse_every_s: int = 3
    pulse_after_breath_s: float = 60  # a line with no breathing before it is more likely a machine


SETTINGS = PirSettings()


class DefaultPir:
    def __init__(self, setup: Setup) -> None:
        self._life, self._pulse, self._swing = Life(PIR_HZ, setup.memory), Pulse(), Swing()
        self._grid, self._history = pir_grid(), History(PIR_HZ, HISTORY_S)
        self._fast = Filter(PIR_HZ, low=(1.3, 4))
        self._levels: deque[float] = deque(maxlen=90)
        self._rest = 0.0
        self._heart = Rate(reason="warming up")

    def memory(self) -> Memory:
        return self._life.memory()

    def step(self, second: Second) -> Reading:
        life, rows = self._life, self._grid.push(second)
        self._history.push(rows[:, 0])
        swing = self._swing.update(rows[-PIR_HZ:, 0])
        level = float(np.sqrt(np.mean(self._fast.push(rows)[-PIR_HZ:] ** 2))) / swing
        leap = float(np.ptp(rows[-PIR_HZ:]))
        # The amplifier weakens jerks against the body's sway; taking steps gives their balance back.
        steps = np.diff(self._history.last(len(rows) / PIR_HZ + 1), prepend=rows[0, 0])[-len(rows) :, None]
        life.move(second, steps, self._is_moving(level, leap, swing), sweeping=leap > SETTINGS.sweep * swing)
        trace = self._history.last(life.quiet_s)
        if life.quiet_s:
            # The noise that matters is as dense as the fast band's, which fills a third of the trace's width.
            life.breathe(_halved(trace), 1.7 * self._rest * swing, SETTINGS.faintest_breath * swing)
        state = life.state()
        if state == "concern" and life.age_s < SETTINGS.warm_up_s:
            return Reading.unknown("starting", "warming up")
        return replace(
            life.reading(second, state, sees_breathing=True, heart=self._heart_rate(trace)),
            features={
                "movement": level,
                "movement_at_rest": self._rest,
                "rhythm_hz": life.rhythm.frequency_hz,
            },
            waveform=((_halved(rows[-PIR_HZ:, 0]) - self._swing.rest) / swing).tolist(),
        )

    def _is_moving(self, level: float, leap: float, swing: float) -> bool:
        lowest, highest = SETTINGS.fast_limits
        if level < highest and not self._life.rhythm.frequency_hz:
            self._levels.append(level)
            self._rest = median(self._levels)
        usual, most = self._life.breaths.usual, SETTINGS.leap
        if usual:
            most = min(
                max(SETTINGS.leap_over_breath * usual.amplitude / swing, SETTINGS.least_leap), 2 * most
            )
        over_rest = SETTINGS.fast_over_rest if self._life.quiet_s > 1 else SETTINGS.still_over_rest
        return level > min(max(over_rest * self._rest, lowest), highest) or leap > most * swing

    def _heart_rate(self, trace: Floats) -> Rate:
        life, breaths = self._life, self._life.breaths
        if not life.quiet_s:
            self._heart = Rate(reason="moving")
        elif breaths.usual is None or life.age_s - breaths.last_s > SETTINGS.pulse_after_breath_s:
            self._heart = Rate(reason="no breathing to tell it from")
        elif life.age_s % SETTINGS.pulse_every_s == 0:
            self._heart = self._pulse.update(trace, life.age_s, breaths.usual.frequency_hz)
        return self._heart


def _halved(trace: Floats) -> Floats:
    halved: Floats = trace.reshape(-1, PIR_HZ // RATE_HZ).mean(axis=1)
    return halved
