"""The default Doppler method: single breaths against the unit's own noise, with rates only on evidence."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from processors.doppler.bands import BREATH_DELAY_S, BREATH_HZ, WIDE_HZ, Bands
from processors.doppler.channels import Checks, Mixer
from processors.doppler.movement import Movement
from processors.dsp.breathing_rate import BreathingRate
from processors.dsp.breaths import Breaths, UsualBreath
from processors.dsp.history import History
from processors.dsp.machines import Machines
from processors.dsp.radar_heart import Heart
from processors.processor import Floats, Memory, Rate, Reading, Second, Setup
from schemas.records import SECOND_US, Activity


@dataclass(frozen=True)
class DefaultSettings:
    warm_up_s: int = 14  # two and a half breaths at 12 a minute, and well within the 20 s allowed
    settling_s: int = 1  # the breathing filter rings for this long after a burst
    tail_s: int = 5  # and the unit's own coupling for this long
    sustained_s: int = 4  # after this much movement, someone is alive until shown otherwise
    rates_every_s: int = 3
    heart_search_every_s: int = 9  # while no heartbeat is in sight; the search is the dearest step
    heart_after_breath_s: float = 60  # a heart-like line with no breathing before it is more likely a machine


SETTINGS = DefaultSettings()


class DefaultDoppler:
    def __init__(self, setup: Setup) -> None:
        self._checks = Checks()
        self._start(setup.memory)

    def _start(self, memory: Memory) -> None:
        usual = memory.get("usual")
        self._breaths = Breaths(BREATH_HZ, usual and UsualBreath(**usual))
        self._machines = Machines(BREATH_HZ, memory.get("machines", []))
        self._movement = Movement(memory.get("rest_power"))
        self._gain: float | None = memory.get("gain")
        self._mixer: Mixer | None = None
        self._bands = Bands(self._machines.settings.history_s)
        self._usable = History(BREATH_HZ, self._machines.settings.history_s)
        self._breathing_rate = BreathingRate(BREATH_HZ)
        self._chest_heart, self._vibration_heart = Heart(WIDE_HZ), Heart(WIDE_HZ)
        self._breathing = self._heart = Rate(reason="warming up")
        self._age_s = self._skipped_s = self._moving_s = self._calm_s = 0
        self._origin_us = 0
        self._lively_s = -np.inf
        self._machine_only = False

    def memory(self) -> Memory:
        return {
            "usual": self._breaths.usual and asdict(self._breaths.usual),
            "machines": self._machines.known,
            "rest_power": self._movement.rest_power,
            "gain": self._mixer.gain if self._mixer else self._gain,
        }

    def step(self, second: Second) -> Reading:
        usable = self._checks.usable(second)
        fault = usable and self._checks.fault(usable)
        if usable is None or fault:
            self._skipped_s += second.missed_s + 1
            return Reading.unknown("fault", fault or "too few readable samples")
        missed_s, self._skipped_s = second.missed_s + self._skipped_s, 0
        if missed_s > 10 or not self._age_s:
            self._start(self.memory())
            self._origin_us, missed_s = second.end_us - SECOND_US, 0
        self._age_s += missed_s + 1
        return self._judge(usable if missed_s == usable.missed_s else replace(usable, missed_s=missed_s))

    def _judge(self, second: Second) -> Reading:
        bands, breaths, movement = self._bands, self._breaths, self._movement
        mixer = self._mixer = self._mixer or Mixer(second.channels, self._gain)
        usual_size = breaths.usual.size if breaths.usual else 0
        rows = bands.push(second)
        mixer.update(second.samples, rows, usual_size)
        scales = np.abs(mixer.weights)
        movement.update(second.samples, bands, scales, usual_size, mixer)
        bands.measure_noise(movement.quiet_s)
        noise = float(bands.noise_power @ scales**2) ** 0.5
        self._usable.push(np.full(len(rows), float(movement.quiet_s > min(SETTINGS.tail_s, self._age_s - 1))))

        trace = mixer.mix(rows)
        self._look_for_machines(scales, noise)
        if movement.quiet_s <= SETTINGS.settling_s or self._machine_only:
            breaths.interrupt(trace[-1])
        else:
            breaths.push(trace, self._age_s - BREATH_DELAY_S, noise)
            if self._age_s % 2 and self._age_s - (breaths.last_s or 0) > 8:
                since_movement = bands.breath.last(max(0, movement.quiet_s - SETTINGS.tail_s))
                breaths.look_closer(since_movement * scales, self._age_s - BREATH_DELAY_S, noise)
        state = self._state()
        if movement.jammed:
            return Reading.unknown("blind", "steady interference hides any breathing")
        if state == "unknown":
            return Reading.unknown("starting", "warming up")
        self._update_rates(state, scales)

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
            waveform=self._waveform(trace, scales),
        )

    def _look_for_machines(self, scales: Floats, noise: float) -> None:
        breaths, machines = self._breaths, self._machines
        quiet_s = self._movement.quiet_s - SETTINGS.tail_s
        if self._age_s % 16 == 0 and quiet_s >= 30:
            machines.listen(self._bands.breath.last(min(quiet_s, 45)) * scales)
        if self._age_s % 3:
            return
        if not self._machine_only and (breaths.last_s is None or self._age_s - breaths.last_s > 10):
            return
        if not self._machine_only and breaths.is_uneven():
            machines.heard_breathing()
            return
        history_s = machines.settings.history_s
        rows = self._bands.breath.last(history_s) * scales
        alone_s = machines.alone_s(
            rows,
            self._usable.last(history_s),
            self._age_s,
            noise,
            lambda hz: self._chest_heart.shows(self._bands.wide.last(20) * scales, hz),
        )
        if alone_s is not None and not self._machine_only and breaths.last_s is not None:
            breaths.take_back(min(breaths.last_s, self._age_s - BREATH_DELAY_S - alone_s), breaths.usual)
        self._machine_only = alone_s is not None

    def _state(self) -> Activity:
        breaths, movement = self._breaths, self._movement
        breath_s = -np.inf if breaths.last_s is None else breaths.last_s
        breathing = self._age_s - breath_s < breaths.patience_s + 1
        movement.settled |= breathing
        self._calm_s = (
            0 if movement.moving and self._moving_s else self._calm_s + 1
        )  # a lone jolt is passed over
        if movement.moving and self._age_s > 3:
            self._moving_s += 1
            if self._moving_s >= SETTINGS.sustained_s or breathing:
                self._lively_s = self._age_s
            return "motion"
        self._moving_s = 0
        if breathing or self._age_s - self._lively_s < breaths.patience_s + 4:
            return "still"
        return "unknown" if self._age_s < SETTINGS.warm_up_s else "concern"

    def _update_rates(self, state: Activity, scales: Floats) -> None:
        breaths, bands = self._breaths, self._bands
        pause_s = np.inf if breaths.last_s is None else self._age_s - breaths.last_s
        quiet_s = self._movement.quiet_s - SETTINGS.settling_s
        is_breathing = state == "still" and pause_s < min(breaths.patience_s + 1, quiet_s)
        if not is_breathing:
            self._breathing = Rate(reason="moving" if state == "motion" else "no breathing seen")
        if state == "motion":
            self._heart = self._chest_heart.none("moving")
        due = self._age_s % SETTINGS.rates_every_s == 0
        if is_breathing and (due or self._breathing.reason in ("moving", "no breathing seen")):
            length_s = min(self._breathing_rate.settings.window_s, quiet_s, self._age_s - breaths.since_s + 1)
            rows = bands.breath.last(length_s) * scales
            self._breathing = self._breathing_rate.update(rows, self._age_s, self._machines.lines_hz(rows))
        if state != "motion" and (self._age_s % 2 == 0 if bands.vibration.length_s else due):
            self._update_heart(scales, is_breathing, quiet_s, pause_s)

    def _update_heart(self, scales: Floats, is_breathing: bool, quiet_s: float, pause_s: float) -> None:
        bands = self._bands
        if bands.vibration.length_s:
            self._heart = self._vibration_heart.from_vibration(bands.vibration.last(self._calm_s))
            if self._heart.bpm:
                return
        if (
            self._machine_only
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
                bands.wide.last(quiet_s if is_breathing else min(quiet_s, pause_s)) * scales,
                self._breathing.bpm and self._breathing.bpm / 60,
                [machine.frequency_hz for machine in self._machines.known],
            )

    def _waveform(self, trace: list[complex], scales: Floats) -> list[float]:
        """For I and Q, the one that has moved more lately."""
        recent = self._bands.breath.last(20)
        use_q = (
            scales[0]
            and len(scales) > 1
            and scales[1]
            and recent[:, 1] @ recent[:, 1] > recent[:, 0] @ recent[:, 0]
        )
        return [value.imag if use_q else value.real for value in trace[-BREATH_HZ:]]
