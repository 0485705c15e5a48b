"""Movement, from energy above the frequencies that breathing and the heart reach."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import islice, pairwise
from statistics import median, median_high

import numpy as np

from processors.doppler.bands import Bands
from processors.doppler.mixer import Mixer
from processors.processor import Floats


@dataclass(frozen=True)
class MovementSettings:
    over_rest: float = 3.0  # amplitude; at rest it varies by up to 2.5 with each breath
    of_breath: float = 0.03  # less than this of a breath's swing does not disturb the trace
    far_below_rest: float = 4.0  # two such seconds show that what was taken for rest was not
    busy_share: float = 0.4  # of the last 15 s; twitches stay below it
    bridge_s: int = 5  # the pauses of someone who is busy are too short to show a breath
    machine_variation: float = 0.06  # a motor's level, from second to second; noise has 0.2 and people more
    noise_variation: float = 0.22
    weak_variation: float = 0.4  # allowed in a disturbance through which breathing can still be seen
    jammed_s: int = 600  # nobody paces this long as evenly as noise
    sweep: float = 0.3  # correlation of the turning from moment to moment; noise has about 0.1
    over_calmest: float = 8.0  # more than noise at 10 Hz ever differs
    under_a_turn: float = 6.0
    slow_share: float = 0.25  # walking swings the breathing band by about its own level
    restless_ratio: float = 4.0  # loudest second against quietest, before any rest has been seen


SETTINGS = MovementSettings()


class Movement:
    def __init__(self, rest: list[float] | None) -> None:
        self._rest: deque[list[float]] = deque([rest] * 8 if rest else [], maxlen=30)
        self._levels: deque[float] = deque(maxlen=SETTINGS.jammed_s)
        self._bursts: deque[bool] = deque(maxlen=15)
        self._sweeps: deque[float] = deque(maxlen=12)
        self._rest_power = rest or []
        self.settled = bool(rest)
        """Whether the level at rest has been seen, and is not merely the least movement so far."""
        self._run_s, self._busy_s, self._was_far_below = 0, 0, False
        self.quiet_s = 0
        """Seconds since the last burst; 0 during one."""
        self.level = self.rest_level = 0.0
        self.jammed = False
        """What looks like movement never ends and never varies."""
        self.moving = True
        """In a burst, or in a short pause between many."""

    @property
    def rest_power(self) -> list[float] | None:
        return list(self._rest_power) if self.settled else None

    def update(self, samples: Floats, bands: Bands, usual_size: float, mixer: Mixer) -> None:
        """`usual_size` is a breath's swing, or 0."""
        power = bands.movement_power
        if len(self._rest_power) != len(power):
            self._rest.clear()
            self._rest_power = power
        self.level, self.rest_level = mixer.level(power), mixer.level(self._rest_power)
        # The two gains have different noise, so the history keeps to one of them.
        loudness = math.sqrt(power[-1]) if mixer.two_gain else self.level
        self._levels.append(loudness)
        size = usual_size or 2 * _slow_swing(bands, mixer)
        disturbs = self.level > SETTINGS.of_breath * size
        burst = mixer.overloaded or (disturbs and self.level > SETTINGS.over_rest * self.rest_level)
        if mixer.high_is_witness:  # the low gain's coarse steps hide a small twitch
            over_rest = SETTINGS.over_rest * math.sqrt(self._rest_power[1])
            burst |= loudness > max(SETTINGS.of_breath * size * mixer.gain, over_rest)
        self._run_s = self._run_s + 1 if burst else 0
        if self._run_s >= 12 and not mixer.overloaded and self._is_background(bands, mixer, usual_size):
            self._rest.clear()
            burst, self._run_s = False, 0
        if self._busy_s >= 12 and self._is_only_vibration(bands, mixer):
            self._rest.clear()
            rise = (max(self._latest(12)) / (loudness + 1e-300)) ** 2
            self._rest_power = [channel * rise for channel in power]
            self._rest.extend([self._rest_power] * 16)
            self._bursts.clear()
            burst, self._run_s, self.settled = False, 0, True
        before, self._was_far_below = (
            self._was_far_below,
            self.level < self.rest_level / SETTINGS.far_below_rest,
        )
        if before and self._was_far_below:
            self._rest.clear()
        if not self.settled and disturbs and len(self._levels) > 2:
            calmest = min(map(max, pairwise(self._latest(60))))
            burst |= (
                loudness > SETTINGS.over_calmest * calmest
                and self._variation(12) > SETTINGS.machine_variation
            )
        if not burst:
            self._rest.append(power)
            if len(self._rest) < 10 or self.quiet_s % 4 == 0:
                self._rest_power = [median_high(channel) for channel in zip(*self._rest, strict=True)]
        if not self.settled:
            sweeps = self._is_sweeping(mixer.scaled(samples), size)
            burst |= disturbs and (sweeps or self._is_restless(power[-1] > mixer.loud**2))
        self._bursts.append(burst)
        self.quiet_s = 0 if burst else self.quiet_s + 1
        self.moving = burst or (
            self.quiet_s <= SETTINGS.bridge_s and sum(self._bursts) >= SETTINGS.busy_share * len(self._bursts)
        )
        self._busy_s = self._busy_s + 1 if self.moving else 0
        self.jammed = (
            self._run_s >= SETTINGS.jammed_s and self._variation(SETTINGS.jammed_s) < SETTINGS.noise_variation
        )

    def _latest(self, seconds: int) -> list[float]:
        """Levels, newest first."""
        return list(islice(reversed(self._levels), seconds))

    def _variation(self, seconds: int) -> float:
        levels = self._latest(seconds)
        mean = sum(levels) / len(levels)
        return math.dist(levels, [mean] * len(levels)) / math.sqrt(len(levels)) / (mean + 1e-300)

    def _is_background(self, bands: Bands, mixer: Mixer, usual_size: float) -> bool:
        """A fan that was switched on, or interference, must not hold the counter for ever."""
        variation = self._variation(12)
        noise = 25 * mixer.level(bands.chest.floor_power(12))
        is_tone = variation < SETTINGS.machine_variation and noise < self.level
        return is_tone or (variation < SETTINGS.weak_variation and noise < usual_size)

    def _is_only_vibration(self, bands: Bands, mixer: Mixer) -> bool:
        """Movement that never ends would hide an arrest for ever, so a long spell has to look like a body's."""
        # A turn can bring the heartbeat into better view; that is even, and far weaker than the turn was.
        is_even = self._variation(10) < SETTINGS.weak_variation
        if is_even and SETTINGS.under_a_turn * max(self._latest(10)) < max(self._levels):
            return True
        # A body that moves stirs the slow band too. A motor need not.
        return _slow_swing(bands, mixer) < SETTINGS.slow_share * self.level

    def _is_sweeping(self, samples: Floats, size: float) -> bool:
        """A walker turns I + jQ one way and then the other, even at an even loudness. Noise does not turn it."""
        if samples.shape[1] < 2:
            return False
        steps = np.diff(samples[:: max(1, len(samples) // 100)], axis=0)
        if len(steps) < 15 or not steps.any(axis=0).all():
            return False
        turning = steps[1:, 1] * steps[:-1, 0] - steps[1:, 0] * steps[:-1, 1]
        turning -= turning.mean()
        self._sweeps.append(abs(float(turning[2:] @ turning[:-2])) / (float(turning @ turning) + 1e-300))
        return self.level > size / 8 and len(self._sweeps) >= 6 and median(self._sweeps) > SETTINGS.sweep

    def _is_restless(self, loud: bool) -> bool:
        """Someone who moves from the first second gives no rest to compare with, but noise is never so uneven."""
        levels = self._latest(12)
        if loud and self._variation(12) > 2 * SETTINGS.machine_variation:
            return True
        uneven = max(levels) > SETTINGS.restless_ratio * min(levels) and levels[0] > min(levels) * 1.5
        return uneven and median(levels) > 1.5 * min(levels)


def _slow_swing(bands: Bands, mixer: Mixer) -> float:
    """How far the breathing band has ranged lately."""
    channels = mixer.scaled(bands.chest.breath.last(8)).T.tolist()
    return float(sum(max(channel) - min(channel) for channel in channels))
