"""The default PIR method. A PIR sees only change, so it cannot tell an empty room from a motionless body."""

from dataclasses import dataclass, replace

import numpy as np

from processors.dsp.faint_breaths import HISTORY_S, RATE_HZ
from processors.dsp.filters import Filter
from processors.dsp.grid import Grid
from processors.dsp.history import History
from processors.dsp.spectrum import quantile
from processors.infrared.amplifier import AmplifierRange
from processors.infrared.checks import PIR_HZ
from processors.infrared.jerks import WINDOW_S, jerk_odds
from processors.infrared.life import Life, MovementSigns
from processors.infrared.pulse import Pulse
from processors.processor import Floats, Memory, Rate, Reading, Second, Setup


@dataclass(frozen=True)
class PirSettings:
    """Sizes are shares of the amplifier's swing from rest to a rail."""

    fast_hz: float = 1.3  # above breathing
    tremor_hz: tuple[float, float] = (3, 5.5)
    fast_over_rest: float = 3.0
    still_over_rest: float = 2.0  # a movement under way may weaken this far
    never_moving: tuple[float, float] = (0.02, 0.006)  # in each band; the pulse stays under this
    always_moving: float = 0.06
    leap: float = 0.7  # within one second, before any breath is known; the deepest reach 0.6
    leap_over_breath: float = 6.0  # against a breath's amplitude; a sigh reaches 5
    reach: float = 0.4  # from rest, however slowly; the deepest breaths reach 0.35
    gross: float = 0.3  # the spikes of the real recording seldom reach this
    sweep: float = 1.85  # from rail to rail
    leap_limits: tuple[float, float] = (0.15, 1.0)
    faintest_breath: float = 0.012  # draughts reach this
    jerk_odds: float = 2.0  # the spikes of the real recording reach 1.1, and simulated twitches 1.4
    pulse_every_s: int = 3
    pulse_after_breath_s: float = 60  # a line with no breathing before it is more likely a machine
    noise_over_band: float = 1.7  # the noise is as dense as in the fast band, a third of the trace's width


SETTINGS = PirSettings()
_REST_S = 90


class DefaultPir:
    def __init__(self, setup: Setup) -> None:
        self._life, self._pulse, self._swing = Life(PIR_HZ, setup.memory), Pulse(), AmplifierRange()
        self._grid, self._history = Grid(PIR_HZ), History(PIR_HZ, HISTORY_S)
        low_hz, high_hz = SETTINGS.tremor_hz
        # The amplifier leaves little of a tremor at 4 Hz, but little else lies up there.
        self._bands = (
            Filter(PIR_HZ, low=(SETTINGS.fast_hz, 4)),
            Filter(PIR_HZ, low=(low_hz, 4), high=(high_hz, 2)),
        )
        self._levels, self._rest = History(1, _REST_S), np.zeros(len(self._bands))
        self._heart, self._unbroken_s = Rate(reason="warming up"), 0

    def memory(self) -> Memory:
        return self._life.memory()

    def step(self, second: Second) -> Reading:
        life, rows = self._life, self._grid.push(second)
        self._history.push(rows[:, 0])
        swing = self._swing.update(second.samples[:, 0])
        fast = np.hstack([band.push(rows)[-PIR_HZ:] for band in self._bands])
        levels = np.sqrt((fast**2).mean(axis=0)) / swing
        # The amplifier weakens jerks against the body's sway; taking steps gives their balance back.
        steps = np.diff(self._history.last(len(rows) / PIR_HZ + 1), prepend=rows[0, 0])[-len(rows) :, None]
        signs = self._signs(levels, rows[-PIR_HZ:, 0], swing)
        self._unbroken_s = 1 if second.missed_s else self._unbroken_s + 1
        odds = 0.0
        if self._unbroken_s >= WINDOW_S:
            odds = jerk_odds((self._history.last(WINDOW_S) - self._swing.rest) / swing)
        life.move(second, steps, signs._replace(jerks=odds > SETTINGS.jerk_odds))
        trace = self._history.last(life.quiet_s)
        if life.quiet_s:
            life.breathe(
                _halved(trace),
                SETTINGS.noise_over_band * self._rest[0] * swing,
                SETTINGS.faintest_breath * swing,
            )
        return replace(
            life.reading(second, life.state(), heart=self._heart_rate(trace)),
            features={
                "movement": float(levels[0]),
                "movement_at_rest": float(self._rest[0]),
                "jerk_odds": odds,
                "rhythm_hz": life.rhythm.frequency_hz,
            },
            waveform=((_halved(rows[-PIR_HZ:, 0]) - self._swing.rest) / swing).tolist(),
        )

    def _signs(self, levels: Floats, trace: Floats, swing: float) -> MovementSigns:
        if levels[0] < SETTINGS.always_moving and not self._life.rhythm.frequency_hz:
            self._levels.push(levels[None])
            self._rest = quantile(self._levels.last(_REST_S), 0.5)
        usual, most = self._life.breaths.usual, SETTINGS.leap
        if usual:
            most = SETTINGS.leap_over_breath * usual.amplitude / swing
            most = min(max(most, SETTINGS.leap_limits[0]), SETTINGS.leap_limits[1])
        going_on = self._life.quiet_s <= 1 or self._life.rhythm.frequency_hz
        over_rest = SETTINGS.still_over_rest if going_on else SETTINGS.fast_over_rest
        limits = np.clip(over_rest * self._rest, SETTINGS.never_moving, SETTINGS.always_moving)
        fast, trembling = (levels > limits).tolist()
        leap, reach = float(np.ptp(trace)), float(np.abs(trace - self._swing.rest).max())
        far = reach > max(
            SETTINGS.reach * swing, SETTINGS.leap_over_breath / 2 * usual.amplitude if usual else 0
        )
        moving = fast or far or leap > most * swing
        gross = moving and leap > SETTINGS.gross * swing
        return MovementSigns(moving, gross, moving or trembling, leap > SETTINGS.sweep * swing, slight=fast)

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
