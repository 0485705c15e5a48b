"""Breaths, their rate and the heart's, from the chest's movement."""

from collections import deque
from dataclasses import asdict, dataclass

import numpy as np

from processors.dsp.breathing_rate import BreathingRate
from processors.dsp.breaths import Breaths, UsualBreath
from processors.dsp.filters import Filter
from processors.dsp.grid import Grid
from processors.dsp.history import History
from processors.dsp.machines import Machines
from processors.dsp.mean_rate import mean_rate_hz
from processors.dsp.radar_heart import Heart
from processors.dsp.spectrum import power_density, quantile
from processors.fmcw.chest import Source
from processors.processor import Floats, Memory, Rate, Second

_WIDE_HZ, _BREATH_HZ = 20, 5
_DRIFT, _TOP = (0.08, 1), (0.8, 4)  # a steeper lower edge would ring after the last breath
_DELAY_S = 0.7  # of the grid and the filter together


@dataclass(frozen=True)
class VitalsSettings:
    settling_s: int = 2  # the chest is found anew after a movement
    visible_over_noise: float = 7  # a little more than a breath needs to be counted
    heart_after_breath_s: float = 60  # a heart-like line with no breathing before it is more likely a machine
    rate_over_s: float = 16
    rate_over_breaths: float = 5  # if they take longer


SETTINGS = VitalsSettings()


class Vitals:
    def __init__(self, memory: Memory) -> None:
        usual = memory.get("usual")
        self.breaths = Breaths(_BREATH_HZ, usual and UsualBreath(**usual))
        self._machines = Machines(_BREATH_HZ, memory.get("machines", []))
        self._grid = Grid(_WIDE_HZ)
        self._to_wide, self._to_breath = Filter(_WIDE_HZ, _DRIFT), Filter(_WIDE_HZ, _DRIFT, _TOP)
        history_s = self._history_s = self._machines.settings.history_s
        self._wide, self._breath = History(_WIDE_HZ, 60), History(_BREATH_HZ, history_s)
        self._usable = History(_BREATH_HZ, history_s)
        self._breathing_rate, self._heart_rate = BreathingRate(_BREATH_HZ), Heart(_WIDE_HZ)
        self._noises: deque[float] = deque(maxlen=5)
        self._claims: deque[tuple[float | None, UsualBreath | None]] = deque(maxlen=20)
        self._quiet_s = 0
        self.age_s = 0
        self.noise = 0.0
        self.machine_only = False
        self.breathing = self.heart = self._rhythm = Rate(reason="warming up")
        self.waveform: list[float] = []

    def memory(self) -> Memory:
        usual = self.breaths.usual
        return {"usual": usual and asdict(usual), "machines": self._machines.known}

    @property
    def pause_s(self) -> float:
        return np.inf if self.breaths.last_s is None else self.age_s - self.breaths.last_s

    @property
    def is_breathing(self) -> bool:
        """Now, and seen since the last movement."""
        return self.pause_s < min(self.breaths.patience_s + 1, self._quiet_s)

    @property
    def depth(self) -> float:
        """The usual breath against the noise."""
        return self.breaths.usual.size / (self.noise + 1e-300) if self.breaths.usual else 0

    def change_source(self) -> None:
        """The trace now comes from another cell. Nothing that was learned applies to it, and no breath is added."""
        last_s, self.breaths = self.breaths.last_s, Breaths(_BREATH_HZ)
        self.breaths.take_back(last_s, None)
        self._breathing_rate, self._breath = BreathingRate(_BREATH_HZ), History(_BREATH_HZ, self._history_s)
        self._usable = History(_BREATH_HZ, self._history_s)
        self._quiet_s, self.machine_only = 1, False
        self._claims.clear()

    def push(
        self,
        times_s: Floats,
        positions: Floats,
        missed_s: int,
        moving: bool,
        source: Source,
        least_noise: float,
    ) -> None:
        self.age_s += missed_s + 1
        self._quiet_s = 0 if moving else self._quiet_s + 1
        rows = self._grid.push(Second(0, times_s, positions[:, None], (), {}, missed_s))
        if moving:  # start the filters afresh, or the movement's tail would bury the next breaths
            self._to_wide, self._to_breath = Filter(_WIDE_HZ, _DRIFT), Filter(_WIDE_HZ, _DRIFT, _TOP)
            rows = np.broadcast_to(positions[-1], rows.shape)
        step = _WIDE_HZ // _BREATH_HZ
        trace = self._to_breath.push(rows)[step - 1 :: step]
        self._breath.push(trace)
        self._wide.push(self._to_wide.push(rows))
        self._usable.push(np.full(len(trace), float(self._quiet_s > min(5, self.age_s - 1))))
        self.waveform = trace[-_BREATH_HZ:, 0].tolist()
        self._measure_noise(least_noise)
        self._look_for_machines()
        breaths = self.breaths
        ghost = source == "ghost"
        if moving or source == "own":
            self._claims.clear()  # the breaths so far stand
        if ghost and self._claims:
            breaths.take_back(*self._claims[0])
            self._claims.clear()
        if self._quiet_s <= SETTINGS.settling_s or self.machine_only or ghost:
            breaths.interrupt(self.waveform[-1])
        else:
            self._claims.append((breaths.last_s, breaths.usual))
            breaths.push(trace[:, 0].tolist(), self.age_s - _DELAY_S, self.noise)
        self._update_rates()

    def _measure_noise(self, least: float) -> None:
        """From the gaps between the heart's lines, just above the breathing band."""
        if self._quiet_s >= 2:
            density = power_density(self._wide.last(min(self._quiet_s, 6))[:, 0], _WIDE_HZ, 256)
            # With noise alone, a quarter of the bins lie under 0.29 of the mean.
            self._noises.append(float(quantile(density[13:42], 0.25) / 0.29 * _TOP[0]) ** 0.5)
            self.noise = max(sorted(self._noises)[len(self._noises) // 2], least)

    def _look_for_machines(self) -> None:
        breaths, machines = self.breaths, self._machines
        if self.age_s % 3 or (not self.machine_only and self.pause_s > 10):
            return
        history_s = machines.settings.history_s
        alone_s = machines.alone_s(
            self._breath.last(history_s), self._usable.last(history_s), self.age_s, self.noise
        )
        if alone_s is not None and not self.machine_only and breaths.last_s is not None:
            breaths.take_back(min(breaths.last_s, self.age_s - _DELAY_S - alone_s), breaths.usual)
        self.machine_only = alone_s is not None

    def _update_rates(self) -> None:
        calm_s = self._quiet_s - SETTINGS.settling_s
        if self._quiet_s and self.is_breathing:
            self.breathing = self._rate(min(calm_s, self.age_s - self.breaths.since_s + 1))
        else:
            self.breathing = self._rhythm = Rate(reason="no breathing seen" if self._quiet_s else "moving")
        if not self._quiet_s:
            self.heart = self._heart_rate.none("moving")
        elif self.age_s % 2 == 0:
            self.heart = self._heart(calm_s)

    def _rate(self, length_s: float) -> Rate:
        """The spectrum says whether there is a rhythm and about where; following its phase says exactly."""
        if self.age_s % 2 == 0:
            rows = self._breath.last(min(length_s, self._breathing_rate.settings.window_s))
            self._rhythm = self._breathing_rate.update(rows, self.age_s, self._machines.lines_hz(rows))
        if self._rhythm.bpm is None:
            return self._rhythm
        over_s = max(SETTINGS.rate_over_s, SETTINGS.rate_over_breaths * 60 / self._rhythm.bpm)
        trace = self._breath.last(min(length_s, over_s))[:, 0]
        return Rate(60 * mean_rate_hz(trace, _BREATH_HZ, self._rhythm.bpm / 60), self._rhythm.quality)

    def _heart(self, calm_s: float) -> Rate:
        unsure = self.machine_only or (self.is_breathing and self.breathing.bpm is None)
        if unsure or self.pause_s > SETTINGS.heart_after_breath_s:
            return self._heart_rate.none("no breathing to tell it from")
        rows = self._wide.last(calm_s if self.is_breathing else min(calm_s, self.pause_s))
        machines_hz = [machine.frequency_hz for machine in self._machines.known]
        return self._heart_rate.from_chest(rows, self.breathing.bpm and self.breathing.bpm / 60, machines_hz)
