"""A simulated person's heartbeats, and the colour that they give a face in front of a camera."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cellwatch.simulator.body import Person, act_out, log_uniform, wander
from cellwatch.simulator.script import Act
from ingest.camera import CHANNELS
from ingest.files.recording import Block
from processors.camera.variability import Period
from processors.processor import Floats

Phase = Literal["rest", "task", "talk", "walk", "away", "dark", "pulseless"]
Plan = Sequence[tuple[Phase, float]]
"""Each phase with its start."""

# Light to dark: the skin's colour, and the share of the pulse that its pigment lets through.
TONES = (
    ((215, 170, 150), 1.0),
    ((190, 140, 118), 0.9),
    ((160, 112, 92), 0.78),
    ((132, 90, 68), 0.62),
    ((100, 66, 50), 0.48),
    ((72, 48, 40), 0.35),
)
FACE_PX = 120
_BLOOD = np.array([0.43, 1.0, 0.69])  # the pulse's depth in red, green and blue
_BODY_HZ = 20


@dataclass(frozen=True)
class Sitter:
    tone: int
    period_ms: float
    breathing_bpm: float
    rsa_ms: float
    lf_ms: float
    depth: float
    """How far green dips on each beat, as a share, before pigment."""
    noise: float
    """In the mean of a frame, in steps of 255."""
    premature: float = 0.003

    @classmethod
    def random(cls, rng: np.random.Generator, tone: int) -> "Sitter":
        return cls(
            tone=tone,
            period_ms=float(np.clip(rng.normal(850, 110), 550, 1200)),
            breathing_bpm=rng.uniform(10, 20),
            rsa_ms=log_uniform(rng, 20, 70),
            lf_ms=log_uniform(rng, 15, 45),
            depth=rng.uniform(0.003, 0.01),
            noise=rng.uniform(0.02, 0.05),
        )


@dataclass(frozen=True)
class Sitting:
    times_s: Floats
    colours: Floats
    """The skin's mean red, green and blue in each frame."""
    places: Floats
    """How far the face is from its usual place, in its own widths, as x and y."""
    light: Floats
    """As a share of the usual."""
    away: Floats
    beats_s: Floats
    premature: NDArray[np.bool_]
    breathing_bpm: float

    def periods(self) -> list[Period]:
        """What an ECG would give, edited as is usual: without the intervals on either side of a premature beat."""
        normal = ~(self.premature[1:] | self.premature[:-1])
        return [
            Period((start_s + end_s) / 2, 1000 * (end_s - start_s), 30, passed, "beat")
            for (start_s, end_s), passed in zip(pairwise(self.beats_s.tolist()), normal.tolist(), strict=True)
        ]

    def block(self, rng: np.random.Generator) -> Block:
        """What the adapter would publish."""
        red, green, _ = self.colours.T
        place = (320, 240) + FACE_PX * self.places + rng.normal(0, 0.2, self.places.shape)
        size = np.full(len(red), float(FACE_PX))
        pixels = 0.6 * size**2 * (1 - 0.2 * np.abs(self.places[:, 0]))
        ratio = (red - green) / self.colours.max(axis=1).clip(1)
        samples = np.column_stack((self.colours, ratio, pixels, place, size, 110 * self.light))
        samples[(self.away > 0) | (self.light < 0.1), :-1] = np.nan
        return Block(self.times_s, samples, CHANNELS)


def sit(
    rng: np.random.Generator, sitter: Sitter, plan: Plan, duration_s: float, rate_hz: float = 30
) -> Sitting:
    times_s = np.arange(round(duration_s * rate_hz) + 1) / rate_hz
    times_s[1:-1] += rng.normal(0, 0.002, len(times_s) - 2)
    times_s = times_s[np.append(True, rng.random(len(times_s) - 1) > 0.005)]  # dropped frames
    size = len(times_s)

    def during(phase: Phase) -> Floats:
        return _during(plan, phase, times_s)

    beats_s, breathing_bpm = _beats(rng, sitter, plan, duration_s)
    premature = rng.random(len(beats_s)) < sitter.premature
    beats_s -= premature * 0.35 * sitter.period_ms / 1000
    colour, clarity = TONES[sitter.tone]
    blood = _pulse(beats_s, times_s) * sitter.depth * clarity * (1 - during("pulseless"))
    blood *= 1 + 0.15 * wander(rng, size, 5 * rate_hz)

    restless = 0.01 + 0.06 * during("talk")
    places = np.column_stack([restless * _smooth(rng, size, rate_hz) for _ in range(2)])
    steps = 2 * np.pi * np.cumsum(rng.uniform(1.6, 2) * (1 + 0.01 * wander(rng, size, 3 * rate_hz))) / rate_hz
    bounce = np.sin(steps) + 0.4 * np.sin(2 * steps + 1)
    places += during("walk")[:, None] * np.column_stack((0.12 * np.sin(steps / 2), 0.1 * bounce))
    # A turning face catches more or less of the lamp, and of its glare, which has the lamp's colour.
    shade = 0.08 * places[:, 0] + 0.15 * places[:, 1] + 0.02 * _smooth(rng, size, 10 * rate_hz)
    glare = 4 * places[:, 0] - 3 * places[:, 1]
    light = 1 - 0.97 * during("dark")
    colours = np.array(colour) * (1 - blood[:, None] * _BLOOD) * (1 + shade[:, None])
    colours = (colours + glare[:, None] * (1, 0.97, 0.9)) * light[:, None]
    colours += rng.normal(0, sitter.noise, (size, 3))
    return Sitting(
        times_s, colours.clip(0, 255), places, light, during("away"), beats_s, premature, breathing_bpm
    )


def _during(plan: Plan, phase: Phase, times_s: Floats) -> Floats:
    chosen = np.array([float(name == phase) for name, _ in plan])
    return chosen[np.searchsorted([start_s for _, start_s in plan], times_s, "right") - 1]


def _smooth(rng: np.random.Generator, size: int, memory: float) -> Floats:
    """Wandering without the jumps from frame to frame, which no head makes."""
    kernel = np.hanning(round(memory / 3) + 3)
    return np.convolve(wander(rng, size + len(kernel) - 1, memory), kernel / kernel.sum(), "valid")


def _beats(rng: np.random.Generator, sitter: Sitter, plan: Plan, duration_s: float) -> tuple[Floats, float]:
    """A task shortens the period by 33 ms and both rhythms to 85 %, as in the published study."""
    person = replace(Person.random(rng), breathing_bpm=sitter.breathing_bpm)
    body = act_out(rng, person, [Act("rest", duration_s + 12)], _BODY_HZ)
    size = len(body.chest_mm)
    at_s = np.arange(size) / _BODY_HZ
    breath = (body.chest_mm - body.chest_mm.mean()) / body.chest_mm.std() / 2**0.5
    slow = np.sin(2 * np.pi * np.cumsum(0.09 * (1 + 0.15 * wander(rng, size, 10 * _BODY_HZ))) / _BODY_HZ)
    task = _during(plan, "task", at_s)
    effort = np.convolve(_during(plan, "walk", at_s), np.full(10 * _BODY_HZ, 0.1 / _BODY_HZ))[:size]
    swing_ms = (sitter.lf_ms * slow - sitter.rsa_ms * breath) * (1 - 0.15 * task) * (1 - 0.5 * effort)
    periods_ms = sitter.period_ms * (1 - 0.15 * effort + 0.02 * wander(rng, size, 30 * _BODY_HZ)) - 33 * task
    count = rng.random() + np.cumsum(1000 / (periods_ms + swing_ms)) / _BODY_HZ
    beats_s: Floats = np.interp(np.arange(np.ceil(count[0]), count[-1]), count, at_s)
    return beats_s, body.breathing_bpm(0, duration_s + 12)


def _pulse(beats_s: Floats, times_s: Floats) -> Floats:
    """A quick rise, a slow fall, and a second wave on the way down; about 1 from foot to peak."""
    wave = np.zeros(len(times_s))
    pace = min(1.0, float(np.diff(beats_s).mean()) / 0.85) ** 0.5
    for beat_s in beats_s:
        first, last = times_s.searchsorted((beat_s - 0.2, beat_s + 3))
        age_s = (times_s[first:last] - beat_s) / pace
        rise = 1 / (1 + np.exp(-age_s / 0.03))
        wave[first:last] += 1.3 * rise * np.exp(-age_s / 0.4) + 0.15 * np.exp(-(((age_s - 0.36) / 0.08) ** 2))
    return wave
