"""The default Doppler method: single breaths against the unit's own noise, with rates only on evidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processors.doppler.bands import Bands
from processors.doppler.channels import Checked, Checks
from processors.doppler.mixer import Mixer
from processors.doppler.movement import Movement
from processors.dsp.breathing_rate import BreathingRate
from processors.dsp.breaths import Breaths, UsualBreath
from processors.dsp.chest_bands import BREATH_DELAY_S, BREATH_HZ, WIDE_HZ
from processors.dsp.closer_look import CloserLook
from processors.dsp.machine_watch import MachineWatch
from processors.dsp.radar_heart import Heart
from processors.processor import Floats, Memory, Rate, Reading, Second, Setup
from processors.track import RESTART_AFTER_GAP_S
from schemas.records import SECOND_US, Activity


@dataclass(frozen=True)
class DefaultSettings:
    warm_up_s: int = 14  # two and a half breaths at 12 a minute, and well within the 20 s allowed
    settling_s: int = 1  # the breathing filter rings for this long after a burst
    tail_s: int = 5  # and the unit's own coupling for this long
    sustained_s: int = 4  # after this much movement, someone is alive until shown otherwise
    listen_every_s: int = 16  # for machines beside the breathing
    listen_over_s: tuple[int, int] = (30, 45)  # of rest, at least and at most
    rates_every_s: int = 3
    heart_search_every_s: int = 9  # while no heartbeat is in sight; the search is the dearest step
    heart_after_breath_s: float = 60  # a heart-like line with no breathing before it is more likely a machine


SETTINGS = DefaultSettings()
_MOVING, _NO_BREATHING = Rate(reason="moving"), Rate(reason="no breathing seen")


class DefaultDoppler:
    def __init__(self, setup: Setup) -> None:
        self._checks = Checks()
        self._start(setup.memory, ())

    def _start(self, memory: Memory, channels: Sequence[str]) -> None:
        usual = memory.get("usual")
        self._breaths = Breaths(BREATH_HZ, usual and UsualBreath(**usual))
        self._closer_look = CloserLook(self._breaths)
        self._watch = MachineWatch(memory.get("machines", []))
        self._movement = Movement(memory.get("rest_power"))
        self._mixer = Mixer(channels, memory.get("gain"))
        self._bands = Bands()
        self._breathing_rate = BreathingRate(BREATH_HZ)
        self._chest_heart, self._vibration_heart = Heart(WIDE_HZ), Heart(WIDE_HZ)
        self._breathing = self._heart = Rate(reason="warming up")
        self._age_s = self._skipped_s = self._moving_s = self._calm_s = 0
        self._origin_us = 0
        self._lively_s = -math.inf

    def memory(self) -> Memory:
        return {
            "usual": self._breaths.usual and self._breaths.usual._asdict(),
            "machines": self._watch.machines.known,
            "rest_power": self._movement.rest_power,
            "gain": self._mixer.gain,
        }

    def step(self, second: Second) -> Reading:
        checked = self._checks.check(second)
        if isinstance(checked, str):
            self._skipped_s += second.missed_s + 1
            return Reading.unknown("fault", checked)
        missed_s, self._skipped_s = second.missed_s + self._skipped_s, 0
        if missed_s > RESTART_AFTER_GAP_S or not self._age_s:
            self._start(self.memory(), second.channels)
            self._origin_us, missed_s = second.end_us - SECOND_US, 0
        self._age_s += missed_s + 1
        if missed_s != second.missed_s:
            checked = checked._replace(second=replace(checked.second, missed_s=missed_s))
        return self._judge(checked)

    def _judge(self, checked: Checked) -> Reading:
        bands, breaths, movement, mixer = self._bands, self._breaths, self._movement, self._mixer
        second, age_s = checked.second, self._age_s
        usual_size = breaths.usual.size if breaths.usual else 0
        trace = mixer.push(checked, bands.push(second), usual_size)
        movement.update(second.samples, bands, usual_size, mixer)
        bands.measure_noise(movement.quiet_s)
        noise = mixer.level(bands.noise_power)
        self._watch.mark(second.missed_s + 1, movement.quiet_s > min(SETTINGS.tail_s, age_s - 1))

        rested_s = max(0, movement.quiet_s - SETTINGS.tail_s)
        if age_s % SETTINGS.listen_every_s == 0 and rested_s >= SETTINGS.listen_over_s[0]:
            self._watch.machines.listen(self._breath(min(rested_s, SETTINGS.listen_over_s[1])))
        self._watch.review(breaths, self._breath, age_s, noise, self._has_pulse)
        if movement.quiet_s <= SETTINGS.settling_s or self._watch.alone:
            breaths.interrupt(trace[-1])
            self._closer_look.interrupt()
        else:
            breaths.push(trace, age_s - BREATH_DELAY_S, noise)
            self._closer_look.step(self._breath, rested_s, age_s - BREATH_DELAY_S, noise)
        state = self._state()
        if movement.jammed:
            return Reading.unknown("blind", "steady interference hides any breathing")
        if state == "unknown":
            return Reading.unknown("starting", "warming up")
        self._update_rates(state)

        depth = breaths.usual.size / (noise + 1e-300) if breaths.usual else 0
        return Reading(
            state=state,
            quality=max(0.3, min(1, depth / 40)),
            sees_breathing=True,
            last_breath_us=None
            if breaths.last_s is None
            else self._origin_us + round(breaths.last_s * SECOND_US),
            breathing=self._breathing,
            heart=self._heart,
            features={
                "noise": noise,
                "usual_breath": usual_size,
                "movement": movement.level,
                "movement_at_rest": movement.rest_level,
            },
            waveform=self._waveform(trace),
        )

    def _breath(self, length_s: float) -> Floats:
        return self._mixer.scaled(self._bands.chest.breath.last(length_s))

    def _wide(self, length_s: float) -> Floats:
        return self._mixer.scaled(self._bands.chest.wide.last(length_s))

    def _has_pulse(self, breathing_hz: float) -> bool:
        return self._chest_heart.shows(self._wide(20), breathing_hz)

    def _state(self) -> Activity:
        breaths, movement = self._breaths, self._movement
        breath_s = -math.inf if breaths.last_s is None else breaths.last_s
        breathing = self._age_s - breath_s < breaths.patience_s + 1
        movement.settled |= breathing
        # A lone jolt is passed over.
        self._calm_s = 0 if movement.moving and self._moving_s else self._calm_s + 1
        if movement.moving and self._age_s > 3:
            self._moving_s += 1
            if self._moving_s >= SETTINGS.sustained_s or breathing:
                self._lively_s = self._age_s
            return "motion"
        self._moving_s = 0
        if breathing or self._age_s - self._lively_s < breaths.patience_s + 4:
            return "still"
        return "unknown" if self._age_s < SETTINGS.warm_up_s else "concern"

    def _update_rates(self, state: Activity) -> None:
        breaths, bands = self._breaths, self._bands
        pause_s = math.inf if breaths.last_s is None else self._age_s - breaths.last_s
        quiet_s = self._movement.quiet_s - SETTINGS.settling_s
        is_breathing = state == "still" and pause_s < min(breaths.patience_s + 1, quiet_s)
        is_breathing &= not self._closer_look.in_doubt
        if not is_breathing:
            self._breathing = _MOVING if state == "motion" else _NO_BREATHING
        if state == "motion":
            self._heart = self._chest_heart.none("moving")
        due = self._age_s % SETTINGS.rates_every_s == 0
        if is_breathing and (due or self._breathing is _MOVING or self._breathing is _NO_BREATHING):
            length_s = min(self._breathing_rate.settings.window_s, quiet_s, self._age_s - breaths.since_s + 1)
            rows = self._breath(length_s)
            self._breathing = self._breathing_rate.update(
                rows, self._age_s, self._watch.machines.lines_hz(rows)
            )
        if state != "motion" and (self._age_s % 2 == 0 if bands.vibration.length_s else due):
            self._update_heart(is_breathing, quiet_s, pause_s)

    def _update_heart(self, is_breathing: bool, quiet_s: float, pause_s: float) -> None:
        bands = self._bands
        if bands.vibration.length_s:
            self._heart = self._vibration_heart.from_vibration(bands.vibration.last(self._calm_s))
            if self._heart.bpm:
                return
        if (
            self._watch.alone
            or pause_s > SETTINGS.heart_after_breath_s
            or (is_breathing and self._breathing.bpm is None)
        ):
            self._heart = self._chest_heart.none("no breathing to tell it from")
        elif (
            self._chest_heart.in_sight
            or self._heart.bpm
            or bands.vibration.length_s
            or self._age_s % SETTINGS.heart_search_every_s == 0
        ):
            self._heart = self._chest_heart.from_chest(
                self._wide(quiet_s if is_breathing else min(quiet_s, pause_s)),
                self._breathing.bpm and self._breathing.bpm / 60,
                [machine.frequency_hz for machine in self._watch.machines.known],
            )

    def _waveform(self, trace: list[complex]) -> list[float]:
        """For I and Q, the one that has moved more lately."""
        if not self._mixer.two_gain:
            recent = self._breath(20).T
            if np.vecdot(recent, recent).argmax():
                return [value.imag for value in trace[-BREATH_HZ:]]
        return [value.real for value in trace[-BREATH_HZ:]]
