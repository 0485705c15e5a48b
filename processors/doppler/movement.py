"""Movement, from energy above the frequencies that breathing and the heart reach."""

from collections import deque
from dataclasses import dataclass
from itertools import islice, pairwise
from statistics import median

import numpy as np

from processors.doppler.bands import Bands
from processors.doppler.channels import Mixer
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
        self._rest: deque[Floats] = deque([np.array(rest)] * 8 if rest else [], maxlen=30)
        self._levels: deque[float] = deque(maxlen=SETTINGS.jammed_s)
        self._bursts: deque[bool] = deque(maxlen=15)
        self._sweeps: deque[float] = deque(maxlen=12)
        self._rest_power = np.array(rest or [])
        self.settled = bool(rest)
        """Whether the level at rest has been seen, and is not merely the least movement so far."""
        self._run_s, self._busy_s, self._was_far_below = 0, 0, False
        self.quiet_s = 0
        """Seconds since the last burst; 0 during one."""
        self.level = self.rest_level = 0.0
        self.jammed = False
        """What looks like movement never ends and never varies."""

    @property
    def rest_power(self) -> list[float] | None:
        return self._rest_power.tolist() if self.settled else None

    @property
    def moving(self) -> bool:
        busy = sum(self._bursts) >= SETTINGS.busy_share * len(self._bursts) > 0
        return self.quiet_s == 0 or (busy and self.quiet_s <= SETTINGS.bridge_s)

    def update(self, samples: Floats, bands: Bands, scales: Floats, usual_size: float, mixer: Mixer) -> None:
        """`scales` is each channel's weight in the trace, and `usual_size` a breath's swing, or 0."""
        power, shares = bands.movement_power, scales * scales
        if len(self._rest_power) != len(power):
            self._rest.clear()
            self._rest_power = power
        self.level, self.rest_level = float(power @ shares) ** 0.5, float(self._rest_power @ shares) ** 0.5
        # The two gains have different noise, so the history keeps to one of them.
        loudness = float(power[-1]) ** 0.5 if mixer.two_gain else self.level
        self._levels.append(loudness)
        size = usual_size or 2 * float(np.ptp(bands.breath.last(8), axis=0) @ scales)
        disturbs = self.level > SETTINGS.of_breath * size
        burst = mixer.overloaded or (disturbs and self.level > SETTINGS.over_rest * self.rest_level)
        if mixer.witness is not None:  # the low gain's coarse steps hide a small twitch
            level, rest_level = (np.sqrt([power, self._rest_power]) @ mixer.witness).tolist()
            burst |= level > max(SETTINGS.of_breath * size, SETTINGS.over_rest * rest_level)
        self._run_s = self._run_s + 1 if burst else 0
        if self._run_s >= 12 and not mixer.overloaded and self._is_background(bands, shares, usual_size):
            self._rest.clear()
            burst, self._run_s = False, 0
        if self._busy_s >= 12 and self._is_only_vibration(bands, scales):
            self._rest.clear()
            self._rest_power = power * (max(list(self._levels)[-12:]) / (loudness + 1e-300)) ** 2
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
            calmest = min(map(max, pairwise(list(self._levels)[-60:])))
            burst |= (
                loudness > SETTINGS.over_calmest * calmest
                and self._variation(12) > SETTINGS.machine_variation
            )
        if not burst:
            self._rest.append(power)
            if len(self._rest) < 10 or self.quiet_s % 4 == 0:
                self._rest_power = np.sort(self._rest, axis=0)[len(self._rest) // 2]
        if not self.settled:
            sweeps = self._is_sweeping(samples * scales, size)
            burst |= disturbs and (sweeps or self._is_restless(power[-1] > mixer.loud**2))
        self._bursts.append(burst)
        self.quiet_s = 0 if burst else self.quiet_s + 1
        self._busy_s = self._busy_s + 1 if self.moving else 0
        self.jammed = (
            self._run_s >= SETTINGS.jammed_s and self._variation(SETTINGS.jammed_s) < SETTINGS.noise_variation
        )

    def _variation(self, seconds: int) -> float:
        levels = np.fromiter(islice(reversed(self._levels), seconds), float)
        return float(levels.std() / (levels.mean() + 1e-300))

    def _is_background(self, bands: Bands, shares: Floats, usual_size: float) -> bool:
        """A fan that was switched on, or interference, must not hold the counter for ever."""
        variation = self._variation(12)
        noise = 25 * float(bands.floor_power(12) @ shares) ** 0.5
        is_tone = variation < SETTINGS.machine_variation and noise < self.level
        return is_tone or (variation < SETTINGS.weak_variation and noise < usual_size)

    def _is_only_vibration(self, bands: Bands, scales: Floats) -> bool:
        """Movement that never ends would hide an arrest for ever, so a long spell has to look like a body's."""
        recent = list(islice(reversed(self._levels), 10))
        # A turn can bring the heartbeat into better view; that is even, and far weaker than the turn was.
        is_faint = SETTINGS.under_a_turn * max(recent) < max(self._levels)
        if is_faint and self._variation(10) < SETTINGS.weak_variation:
            return True
        # A body that moves stirs the slow band too. A motor need not.
        return float(np.ptp(bands.breath.last(8), axis=0) @ scales) < SETTINGS.slow_share * self.level

    def _is_sweeping(self, samples: Floats, size: float) -> bool:
        """A walker turns I + jQ one way and then the other, even at an even loudness. Noise does not turn it."""
        steps = np.diff(samples[:: max(1, len(samples) // 100)], axis=0)
        if not steps[:, -1].any() or steps.shape[1] < 2 or not steps[:, 0].any() or len(steps) < 15:
            return False
        turning = steps[1:, 1] * steps[:-1, 0] - steps[1:, 0] * steps[:-1, 1]
        turning -= turning.mean()
        self._sweeps.append(abs(float(turning[2:] @ turning[:-2])) / (float(turning @ turning) + 1e-300))
        return self.level > size / 8 and len(self._sweeps) >= 6 and median(self._sweeps) > SETTINGS.sweep

    def _is_restless(self, loud: bool) -> bool:
        """Someone who moves from the first second gives no rest to compare with, but noise is never so uneven."""
        levels = list(self._levels)[-12:]
        if loud and self._variation(12) > 2 * SETTINGS.machine_variation:
            return True
        uneven = max(levels) > SETTINGS.restless_ratio * min(levels) and levels[-1] > min(levels) * 1.5
        return uneven and median(levels) > 1.5 * min(levels)
