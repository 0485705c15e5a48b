"""What a simulated person does and when. It is also the truth that scores are taken against."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

Doing = Literal["rest", "hold", "shift", "fidget", "walk", "twitch", "absent", "convulse", "exercise"]
"""`hold` is no breathing, with the heart beating; `twitch` is a jerk without breathing; `shift` is turning
over; `fidget` is movement in bursts, as in reading or eating; `convulse` is the clonic jerks of a seizure,
without breathing; `exercise` is one even movement repeated, from press-ups to running on the spot."""

MOVING: tuple[Doing, ...] = ("shift", "fidget", "walk", "twitch", "convulse", "exercise")
BREATHLESS: tuple[Doing, ...] = ("hold", "twitch", "absent", "convulse")


@dataclass(frozen=True)
class Act:
    doing: Doing
    duration_s: float


Script = Sequence[Act]


def timeline(script: Script) -> list[tuple[Doing, float, float]]:
    """Each act with its start and end."""
    ends_s = np.cumsum([act.duration_s for act in script]).tolist()
    return [(act.doing, end_s - act.duration_s, end_s) for act, end_s in zip(script, ends_s, strict=True)]


def arrest(rng: np.random.Generator, duration_s: float, twitches: bool) -> list[Act]:
    acts: list[Act] = []
    while twitches and duration_s > 25:
        acts += [Act("hold", rng.uniform(6, 20)), Act("twitch", rng.uniform(0.3, 2))]
        duration_s -= acts[-1].duration_s + acts[-2].duration_s
    return [*acts, Act("hold", duration_s)]


def apnoeas(rng: np.random.Generator, duration_s: float, longest_s: float = 28) -> list[Act]:
    acts: list[Act] = []
    while sum(act.duration_s for act in acts) < duration_s:
        acts += [Act("rest", rng.uniform(25, 70)), Act("hold", rng.uniform(10, longest_s))]
    return [*acts, Act("rest", 30)]


def ordinary_life(rng: np.random.Generator, duration_s: float) -> list[Act]:
    """Sleep with turns and runs of apnoeas, sitting and fidgeting, and pacing. Nothing in it needs help."""
    acts: list[Act] = []
    while sum(act.duration_s for act in acts) < duration_s:
        match rng.choice(["sleep", "apnoeas", "sit", "pace"], p=[0.45, 0.15, 0.3, 0.1]):
            case "sleep":
                acts += [Act("rest", rng.uniform(60, 900)), Act("shift", rng.uniform(2, 10))]
            case "apnoeas":
                acts += apnoeas(rng, rng.uniform(60, 400))
            case "sit":
                for _ in range(rng.integers(1, 5)):
                    acts += [Act("fidget", rng.uniform(5, 90)), Act("rest", rng.uniform(5, 90))]
            case _:
                acts += [Act("walk", rng.uniform(10, 240)), Act("shift", rng.uniform(3, 8))]
    return acts
