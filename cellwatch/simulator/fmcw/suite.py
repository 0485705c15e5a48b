"""The sound-card radar, looking along a suite of rooms."""

import struct
from collections.abc import Iterator

import numpy as np

from cellwatch.simulator.body import Person, act_out, log_uniform, wander
from cellwatch.simulator.script import Act
from ingest.fmcw.channels import LIGHT_M_S
from ingest.fmcw.config import Sweep
from processors.processor import Floats

AUDIO_HZ = 48_000
_PATH_HZ = 50


def wav_header(seconds: float | None) -> bytes:
    """None for a stream that has no end."""
    size = 0x7FFFFFFF if seconds is None else min(round(seconds) * AUDIO_HZ * 4, 0x7FFFFFFF)
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, AUDIO_HZ, 4 * AUDIO_HZ, 4, 16)
    return b"RIFF" + struct.pack("<I", size + 36) + b"WAVE" + form + b"data" + struct.pack("<I", size)


class Suite:
    """Two or three furnished rooms in a row. One person walks about each in turn, or sleeps in the first."""

    def __init__(self, rng: np.random.Generator, duration_s: float, walking: bool = True) -> None:
        self._rng, self.seconds = rng, round(duration_s)
        self.walls_m = np.cumsum(rng.uniform(2.8, 4.2, rng.integers(2, 4)))
        self._loss = 10 ** (-rng.uniform(2, 6) / 20)  # through a wall and back
        starts_m = np.array([0.6, *self.walls_m[:-1]])
        furniture_m = rng.uniform(np.repeat(starts_m, 3) + 0.3, np.repeat(self.walls_m, 3) - 0.3)
        self._still_m = np.array([0.25, *self.walls_m, 2 * self.walls_m[0], *furniture_m])
        # A flat wall's echo falls with range, and a small thing's with its square.
        self._still = self._through(self._still_m) * np.array(
            [
                1.0,
                *(rng.uniform(0.6, 1.2, len(self.walls_m)) / self.walls_m),
                0.1 / self.walls_m[0],
                *(log_uniform(rng, 0.1, 0.7) / range_m**2 for range_m in furniture_m),
            ]
        )
        times_s = np.arange((self.seconds + 2) * _PATH_HZ) / _PATH_HZ
        self.room = (
            np.minimum(times_s * len(starts_m) // max(self.seconds, 1), len(starts_m) - 1).astype(int)
            * walking
        )
        """Which room the person is in, 50 times a second."""
        if walking:
            near_m, far_m = (
                (starts_m + rng.uniform(0.35, 0.6))[self.room],
                (self.walls_m - rng.uniform(0.35, 0.6))[self.room],
            )
            speeds = np.abs(0.55 + 0.2 * wander(rng, len(times_s), 5 * _PATH_HZ))
            lengths = np.cumsum(speeds / (far_m - near_m)) / _PATH_HZ
            trunk_m = near_m + (far_m - near_m) * (0.5 + np.arcsin(0.99 * np.sin(np.pi * lengths)) / np.pi)
            swing_m = 0.15 * speeds * np.sin(2 * np.pi * 0.9 * times_s)
        else:
            body = act_out(rng, Person.random(rng), [Act("rest", self.seconds + 2)], _PATH_HZ)
            trunk_m, swing_m = 2 - (body.chest_mm + body.heart_mm) / 1000, 0 * times_s
        bounce_m = np.hypot(trunk_m, rng.uniform(2, 3.5))  # by way of a side wall
        self._moving_m = np.array(
            [trunk_m, trunk_m + swing_m, trunk_m - swing_m, (trunk_m + bounce_m) / 2, bounce_m]
        )
        fading = np.exp(0.3 * wander(rng, len(times_s), 2 * _PATH_HZ) * walking)
        self._moving = (
            np.outer([0.5, 0.12, 0.12, 0.2, 0.08], fading * self._through(trunk_m)) / self._moving_m**2
        )
        # The ramp generator is analogue: neither its period nor its slope is quite as stated.
        sweep = Sweep()
        self._chirp_s = sweep.chirp_ms / 1000 * rng.uniform(0.998, 1.004)
        self._start_hz, self._bandwidth_hz = (
            sweep.start_ghz * 1e9,
            sweep.bandwidth_mhz * 1e6 * rng.uniform(0.995, 1.005),
        )
        self._bend, self._noise = rng.uniform(-0.01, 0.01), log_uniform(rng, 3e-4, 1.5e-3)

    def audio(self) -> Iterator[bytes]:
        """Each second's 16-bit samples: the sync pulse on the left, the beat signal on the right."""
        ramp = np.linspace(0, 1, 4001)
        still = self._still @ np.cos(np.outer(self._still_m, self._wavenumbers(ramp)))
        for second in range(self.seconds):
            times_s = second + np.arange(AUDIO_HZ) / AUDIO_HZ
            phase = (times_s / self._chirp_s + 0.3) % 1
            beat = np.interp(phase, ramp, still) + self._rng.normal(0, self._noise, AUDIO_HZ)
            wavenumbers, rows = (
                self._wavenumbers(phase),
                np.arange(second * _PATH_HZ, (second + 1) * _PATH_HZ + 1),
            )
            for ranges_m, strengths in zip(self._moving_m, self._moving, strict=True):
                angles = (np.interp(times_s * _PATH_HZ, rows, ranges_m[rows]) * wavenumbers).astype(
                    np.float32
                )
                beat += np.repeat(strengths[rows[:-1]], AUDIO_HZ // _PATH_HZ) * np.cos(angles)
            sync = np.clip(60 * np.sin(2 * np.pi * phase.astype(np.float32)), -1, 1)
            yield (
                np.rint(np.clip(np.column_stack((0.6 * sync, 0.3 * beat)), -1, 1) * 32767)
                .astype("<i2")
                .tobytes()
            )

    def _wavenumbers(self, phase: Floats) -> Floats:
        swept = phase + self._bend * phase * (1 - phase)
        return np.asarray(4 * np.pi * (self._start_hz + self._bandwidth_hz * swept) / LIGHT_M_S)

    def _through(self, ranges_m: Floats) -> Floats:
        return np.asarray(self._loss ** self.walls_m.searchsorted(ranges_m - 0.01))
