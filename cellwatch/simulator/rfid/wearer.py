"""What the band is worn by: a simulated body, or a mannequin or volunteer who keeps to set rates."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cellwatch.simulator.body import LIMBS, Person, act_out
from cellwatch.simulator.script import Script
from processors.processor import Floats

RATE_HZ = 40
_STROKE_S = 0.56  # the mannequin's inhalation, its hold at the top, and its exhalation

Pace = Sequence[tuple[float, float]]
"""Rates a minute, each with its duration. Rate 0 is no breathing."""


@dataclass(frozen=True)
class Wearer:
    """Signals are at RATE_HZ."""

    stretch: Floats
    """Of the band, in usual breaths."""
    tag_mm: Floats
    """The tag's displacement towards the antenna."""
    limbs_mm: Floats
    posture: NDArray[np.int64]
    breaths_s: Floats
    """A row for each breath: its start, the end of its exhalation, and its full length."""
    beats_s: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def duration_s(self) -> float:
        return len(self.stretch) / RATE_HZ


def person(rng: np.random.Generator, who: Person, script: Script) -> Wearer:
    body = act_out(rng, who, script, RATE_HZ)
    facing = rng.uniform(0.15, 1, body.posture[-1] + 1)[body.posture]  # a belly seldom points at the antenna
    tag_mm = body.trunk_mm + facing * (body.chest_mm + body.heart_mm)
    return Wearer(
        body.chest_mm / who.chest_mm, tag_mm, body.limbs_mm, body.posture, body.breaths_s, body.beats_s
    )


def paced(rng: np.random.Generator, pace: Pace, mannequin: bool, jitter: float | None = None) -> Wearer:
    """A mannequin breathes in short pulses and rests between them; a volunteer fills the whole period."""
    jitter = (0.03 if mannequin else 0.07) if jitter is None else jitter
    knots, breaths, time_s, end_s = [(-1.0, 0.0)], [], 0.0, 0.0
    for bpm, duration_s in pace:
        end_s += duration_s
        while bpm and time_s + min(60 / bpm, 3 * _STROKE_S if mannequin else np.inf) <= end_s + 0.3:
            length_s, depth = 60 / bpm * rng.lognormal(0, jitter), rng.lognormal(0, 2 * jitter)
            stroke_s = min(_STROKE_S, length_s / 3.4)
            up_s, down_s, out_s = (
                np.array([1, 2, 3]) * stroke_s if mannequin else np.array([0.4, 0.42, 0.9]) * length_s
            )
            knots += [(time_s, 0), (time_s + up_s, depth), (time_s + down_s, depth), (time_s + out_s, 0)]
            breaths.append((time_s, time_s + out_s, length_s))
            time_s += length_s
        time_s = time_s if bpm else max(time_s, end_s)
    times_s, levels = np.array([*knots, (end_s + 100, 0)]).T
    place = np.interp(np.arange(round(end_s * RATE_HZ)) / RATE_HZ, times_s, np.arange(len(times_s)))
    stretch = np.interp(place // 1 + np.sin(np.pi / 2 * (place % 1)) ** 2, np.arange(len(levels)), levels)
    rise_mm = rng.uniform(0.5, 6)
    still = np.zeros((LIMBS, len(stretch)))
    return Wearer(stretch, rise_mm * stretch, still, still[0].astype(np.int64), np.reshape(breaths, (-1, 3)))
