"""Breaths, their rate and the heart's, from the chest's movement."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processors.dsp.breathing_rate import BreathingRate
from processors.dsp.breaths import Breaths, UsualBreath
from processors.dsp.chest_bands import BREATH_DELAY_S, BREATH_HZ, WIDE_HZ, ChestBands
from processors.dsp.cycles import mean_rate_hz
from processors.dsp.grid import Grid
from processors.dsp.machine_watch import MachineWatch
from processors.dsp.radar_heart import Heart
from processors.fmcw.chest import Source
from processors.processor import Floats, Memory, Rate, Second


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
        self.breaths = Breaths(BREATH_HZ, usual and UsualBreath(**usual))
        self._watch = MachineWatch(memory.get("machines", []))
        self._grid, self._bands = Grid(WIDE_HZ), ChestBands()
        self._breathing_rate, self._heart_rate = BreathingRate(BREATH_HZ), Heart(WIDE_HZ)
        self._noises: deque[float] = deque(maxlen=5)
        self._claims: deque[tuple[float | None, UsualBreath | None]] = deque(maxlen=20)
        self._quiet_s = 0
        self.age_s = 0
        self.noise = 0.0
        self.breathing = self.heart = self._rhythm = Rate(reason="warming up")
        self.waveform: list[float] = []

    def memory(self) -> Memory:
        usual = self.breaths.usual
        return {"usual": usual and usual._asdict(), "machines": self._watch.machines.known}

    @property
    def machine_only(self) -> bool:
        return self._watch.alone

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
        last_s, self.breaths = self.breaths.last_s, Breaths(BREATH_HZ)
        self.breaths.take_back(last_s, None)
        self._breathing_rate, self._quiet_s = BreathingRate(BREATH_HZ), 1
        self._bands.forget_breathing()
        self._watch.restart()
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
            self._bands.restart_filters()
            rows = np.broadcast_to(positions[-1], rows.shape)
        breaths, trace = self.breaths, self._bands.push(rows)[0]
        self._watch.mark(missed_s + 1, self._quiet_s > min(5, self.age_s - 1))
        self.waveform = trace[-BREATH_HZ:, 0].tolist()
        self._measure_noise(least_noise)
        self._watch.review(breaths, self._bands.breath.last, self.age_s, self.noise)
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
            breaths.push(trace[:, 0].tolist(), self.age_s - BREATH_DELAY_S, self.noise)
        self._update_rates()

    def _measure_noise(self, least: float) -> None:
        if self._quiet_s >= 2:
            self._noises.append(self._bands.floor_power(min(self._quiet_s, 6))[0] ** 0.5)
            self.noise = max(sorted(self._noises)[len(self._noises) // 2], least)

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
            rows = self._bands.breath.last(min(length_s, self._breathing_rate.settings.window_s))
            self._rhythm = self._breathing_rate.update(rows, self.age_s, self._watch.machines.lines_hz(rows))
        if self._rhythm.bpm is None:
            return self._rhythm
        over_s = max(SETTINGS.rate_over_s, SETTINGS.rate_over_breaths * 60 / self._rhythm.bpm)
        trace = self._bands.breath.last(min(length_s, over_s))[:, 0]
        return Rate(60 * mean_rate_hz(trace, BREATH_HZ, self._rhythm.bpm / 60), self._rhythm.quality)

    def _heart(self, calm_s: float) -> Rate:
        unsure = self.machine_only or (self.is_breathing and self.breathing.bpm is None)
        if unsure or self.pause_s > SETTINGS.heart_after_breath_s:
            return self._heart_rate.none("no breathing to tell it from")
        rows = self._bands.wide.last(calm_s if self.is_breathing else min(calm_s, self.pause_s))
        machines_hz = [machine.frequency_hz for machine in self._watch.machines.known]
        return self._heart_rate.from_chest(rows, self.breathing.bpm and self.breathing.bpm / 60, machines_hz)
