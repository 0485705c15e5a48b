"""What else a radar picks up in a room: machines, transmitters, and someone next door."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cellwatch.simulator.body import Person, act_out, log_uniform, smooth_wander, wander
from cellwatch.simulator.script import Act
from processors.processor import Floats

PHYSICS_HZ = 120.0
_SPIKE = 12  # samples

Echo = NDArray[np.complex128]


def phasor(angles: Floats) -> Echo:
    """exp(j angles), to seven places and several times as fast."""
    reduced = (angles - 2 * np.pi * np.rint(angles / (2 * np.pi))).astype(np.float32)
    return np.column_stack((np.cos(reduced), np.sin(reduced))).astype(np.float64).view(np.complex128)[:, 0]


def unrest(rng: np.random.Generator, size: int) -> Echo:
    """A gain or a still echo that is not quite steady: slow swells, now and then a large one, and spiky noise.

    It lies mostly along one direction, as a short arc of breathing does.
    """
    swell = np.exp(rng.uniform(0.2, 1) * smooth_wander(rng, size, 12 * PHYSICS_HZ) - 0.4)
    along, across = (smooth_wander(rng, size, log_uniform(rng, 2, 20) * PHYSICS_HZ) for _ in range(2))
    spikes = np.repeat(rng.standard_t(rng.uniform(3, 10), size // _SPIKE + 1), _SPIKE)[:size]
    along = swell * along + log_uniform(rng, 0.02, 0.6) * np.sqrt(swell) * spikes
    along += log_uniform(rng, 0.01, 0.2) * wander(rng, size, 2 * PHYSICS_HZ)
    echo: Echo = (along + 1j * log_uniform(rng, 0.05, 1) * across) * np.exp(1j * rng.uniform(0, 7))
    return echo


@dataclass(frozen=True)
class Fan:
    """Anything that a motor moves: a fan's blades, its sweep, the rattle of a vent."""

    frequency_hz: float
    strength: float
    """Its swing in the echo, against that of 4 mm of breathing at the best distance."""
    wandering: float = 5e-4
    """Of its frequency, as a share. A lamp's hum that folds down wanders far more than a motor."""

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Fan":
        """Two in five lie in the breathing band."""
        return cls(
            log_uniform(rng, *((0.15, 0.7) if rng.random() < 0.4 else (0.7, 25))), log_uniform(rng, 0.05, 1)
        )

    @classmethod
    def lamp(cls, rng: np.random.Generator) -> "Fan":
        return cls(log_uniform(rng, 0.08, 1.5), log_uniform(rng, 0.03, 0.6), log_uniform(rng, 2e-3, 6e-2))

    def echo(self, rng: np.random.Generator, size: int) -> Echo:
        pace_hz = self.frequency_hz * (1 + self.wandering * wander(rng, size, 60 * PHYSICS_HZ))
        turn = 2 * np.pi * np.cumsum(pace_hz) / PHYSICS_HZ
        swing = np.sin(turn) + rng.uniform(0, 0.3) * np.sin(2 * turn + rng.uniform(0, 6))
        echo: Echo = 0.45 * self.strength * swing * np.exp(1j * rng.uniform(-1, 1))
        return echo


@dataclass(frozen=True)
class Bursts:
    """A transmitter nearby, which shifts the mixer's level while it sends."""

    every_s: float
    length_s: float
    strength: float

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Bursts":
        return cls(log_uniform(rng, 1, 15), log_uniform(rng, 0.05, 0.6), log_uniform(rng, 0.03, 1))

    def echo(self, rng: np.random.Generator, size: int) -> Echo:
        pace = 1 + rng.choice([0, 0.5]) * wander(rng, size, self.every_s * PHYSICS_HZ).clip(-1.5, 1.5)
        sending = (rng.uniform(0, self.every_s) + np.cumsum(pace) / PHYSICS_HZ) % self.every_s < self.length_s
        echo: Echo = self.strength * sending * np.exp(1j * rng.uniform(0, 2 * np.pi))
        return echo


@dataclass(frozen=True)
class Neighbour:
    """A second breather, seen through a wall or from afar."""

    person: Person
    strength: float

    @classmethod
    def beside(cls, rng: np.random.Generator, own: Person) -> "Neighbour":
        """At a clearly different rate: at the same one, nothing tells them from shallow breathing."""
        rate_bpm = own.breathing_bpm * rng.uniform(1.2, 1.9) ** (
            1 if rng.uniform(10, 22) > own.breathing_bpm else -1
        )
        person = replace(
            Person.random(rng), breathing_bpm=rate_bpm, chest_mm=own.chest_mm * rng.uniform(0.6, 1.2)
        )
        return cls(person, rng.uniform(0.08, 0.35))

    def echo(self, rng: np.random.Generator, size: int, per_mm: float) -> Echo:
        body = act_out(rng, self.person, [Act("rest", size / PHYSICS_HZ)], PHYSICS_HZ)
        return self.strength * phasor(rng.uniform(0, 7) + per_mm * (body.chest_mm + body.heart_mm))
