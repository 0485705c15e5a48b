"""What a simulated person does and when. It is also the truth that scores are taken against."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

Doing = Literal[
    "rest",
    "shallow",  # hypopnoea
    "deep",  # the breaths that end an apnoea
    "speak",
    "hold",  # no breathing, with the heart beating
    "full",  # a deep breath in, and held
    "gasp",  # one agonal gasp, which is no breath
    "asystole",  # neither breathing nor a heartbeat
    "shift",  # turning over
    "fidget",  # movement in bursts, as in reading or eating
    "walk",
    "exercise",  # one even movement repeated, from press-ups to running on the spot
    "struggle",  # violent movement without breathing
    "twitch",  # a jerk without breathing
    "convulse",  # the clonic jerks of a seizure, without breathing
    "absent",
]

MOVING: tuple[Doing, ...] = ("shift", "fidget", "walk", "twitch", "convulse", "exercise", "struggle")
BREATHLESS: tuple[Doing, ...] = (
    "hold",
    "full",
    "gasp",
    "asystole",
    "twitch",
    "absent",
    "convulse",
    "struggle",
)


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


def hanging(rng: np.random.Generator, duration_s: float) -> list[Act]:
    """A struggle, convulsions, agonal gasps and late twitches; then `duration_s` after the convulsions in all."""
    acts = [Act("struggle", rng.uniform(6, 25))]
    if rng.random() < 0.7:
        acts += [Act("hold", rng.uniform(0.1, 5)), Act("convulse", rng.uniform(6, 30))]
    return [*acts, *dying(rng, duration_s)]


def dying(rng: np.random.Generator, duration_s: float) -> list[Act]:
    """Up to five gasps, ever further apart, then up to four twitches. The heart may stop."""
    acts: list[Act] = []
    gap_s = rng.uniform(8, 16)
    events: list[Doing] = ["gasp"] * int(rng.integers(6))
    for doing in events + ["twitch"] * int(rng.integers(5)):
        acts += [Act("hold", gap_s * rng.uniform(0.8, 1.3)), Act(doing, rng.uniform(0.6, 1.8))]
        gap_s *= rng.uniform(1, 1.4)
    while sum(act.duration_s for act in acts) > duration_s - 1:
        del acts[-2:]
    return [
        *acts,
        Act("asystole" if rng.random() < 0.4 else "hold", duration_s - sum(a.duration_s for a in acts)),
    ]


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


def varied_life(rng: np.random.Generator, duration_s: float) -> list[Act]:
    """Short spells of all that a healthy person does, the awkward things more often than in life."""
    acts: list[Act] = []

    def spell(doing: Doing, shortest_s: float, longest_s: float) -> None:
        acts.append(Act(doing, shortest_s * (longest_s / shortest_s) ** rng.random()))

    odds = {"rest": 9, "shift": 4, "fidget": 2, "walk": 1.5, "exercise": 0.3, "speak": 1, "shallow": 2}
    odds |= {"hold": 1.5, "full": 1.5, "clusters": 1, "twitch": 0.7}
    shares = np.array(list(odds.values()))
    while sum(act.duration_s for act in acts) < duration_s:
        match rng.choice(list(odds), p=shares / shares.sum()):
            case "rest":
                spell("rest", 15, 150)
            case "shift":
                spell("shift", 1.5, 12)
                spell("rest", 10, 120)
            case "fidget" | "walk" | "exercise" | "speak" | "shallow" as doing:
                spell(doing, 8, 100)
            case "clusters":
                for _ in range(rng.integers(2, 6)):
                    spell("hold" if rng.random() < 0.7 else "shallow", 10, 36)
                    spell("deep", 5, 25)
            case "twitch":
                spell("twitch", 0.3, 2)
                spell("rest", 10, 40)
            case doing:
                spell("rest", 10, 30)
                spell(doing, 6, 30)
                spell("deep" if rng.random() < 0.5 else "rest", 6, 20)
    return acts


def cut_to(script: Script, duration_s: float) -> list[Act]:
    return [
        Act(doing, min(end_s, duration_s) - start_s)
        for doing, start_s, end_s in timeline(script)
        if start_s < duration_s
    ]
