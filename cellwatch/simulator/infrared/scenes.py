"""Whole scenes: a person, a script and an infrared sensor, drawn from a seed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from cellwatch.simulator.body import Body, Person, act_out
from cellwatch.simulator.infrared.optics import PHYSICS_HZ, WATCHERS
from cellwatch.simulator.script import Act, Script, apnoeas, arrest
from cellwatch.simulator.seeds import generator
from ingest.files.recording import Block
from ingest.infrared import Kind
from processors.processor import Floats


@dataclass(frozen=True)
class Scene:
    script: Script
    body: Body
    block: Block


def stage(kind: Kind, rng: np.random.Generator, script: Script, person: Person | None = None) -> Scene:
    body = act_out(rng, person or Person.random(rng), script, PHYSICS_HZ)
    return Scene(script, body, WATCHERS[kind](rng, body))


def convulsion(rng: np.random.Generator) -> list[Act]:
    """Three in four begin in sleep and the others awake. Half begin with a jolt and a stiff, breathless spell."""
    before = [Act("rest", rng.uniform(42, 50))]
    if rng.random() < 0.25:
        before.append(Act("fidget", rng.uniform(5, 15)))
    if rng.random() < 0.5:
        before += [Act("twitch", rng.uniform(0.5, 2)), Act("hold", rng.uniform(5, 15))]
    return [*before, Act("convulse", rng.uniform(25, 45)), Act("rest", 10)]


def night(rng: np.random.Generator, duration_s: float, longest_rest_s: float = np.inf) -> list[Act]:
    """Sleep with five turns an hour, small stirrings, runs of apnoeas, and about once in four hours a spell awake.

    With `longest_rest_s` the same movements come with the sleep between them cut short.
    """
    acts: list[Act] = []
    while duration_s > 0:
        sleep_s = min(20 + rng.exponential(400), max(duration_s, 20))
        acts.append(Act("rest", min(sleep_s, longest_rest_s)))
        match rng.choice(["turn", "stir", "apnoeas", "awake"], p=[0.6, 0.3, 0.07, 0.03]):
            case "turn":
                event = [Act("shift", rng.uniform(2, 10))]
            case "stir":
                event = [Act("fidget", rng.uniform(2, 15))]
            case "apnoeas":
                event = apnoeas(rng, rng.uniform(60, 300))
            case _:
                event = _awake(rng)
        acts += (
            event if np.isinf(longest_rest_s) else [act for act in event if act.doing not in ("rest", "hold")]
        )
        duration_s -= sleep_s + sum(act.duration_s for act in event)
    return acts


def _awake(rng: np.random.Generator) -> list[Act]:
    up = [
        Act("fidget", rng.uniform(10, 90)),
        Act("rest", rng.uniform(5, 30)),
        Act("shift", rng.uniform(3, 8)),
    ]
    return [*up, Act("walk", rng.uniform(10, 60)), Act("shift", rng.uniform(3, 8))]


def workout(rng: np.random.Generator) -> list[Act]:
    getting_up = [Act("rest", 20), Act("shift", rng.uniform(3, 8)), Act("walk", rng.uniform(3, 10))]
    return [*getting_up, Act("exercise", 60)]


def recorded_movement(
    kind: Kind, rng: np.random.Generator, acceleration_g: Floats, rate_hz: float, gets_up: bool = False
) -> Scene:
    """A sleeper who after 45 s moves as a recorded wrist did, along its main axis. The trunk moves half as far."""
    times_s = np.arange(0, len(acceleration_g) / rate_hz, 1 / PHYSICS_HZ)
    band = scipy.signal.butter(2, 1.0, "highpass", fs=rate_hz, output="sos")
    quick = scipy.signal.sosfiltfilt(band, acceleration_g, axis=0)
    main = quick @ np.linalg.eigh(quick.T @ quick)[1][:, -1]
    hz = np.maximum(np.fft.rfftfreq(len(main), 1 / rate_hz), 1.0)
    wrist_mm = np.fft.irfft(np.fft.rfft(main) * -9810 / (2 * np.pi * hz) ** 2, len(times_s))
    wrist_mm *= len(times_s) / len(main) * scipy.signal.windows.tukey(len(times_s), 0.05)

    before = [Act("rest", 37), Act("shift", 8)] if gets_up else [Act("rest", 45)]
    script = [*before, Act("hold", len(times_s) / PHYSICS_HZ), Act("rest", 10)]
    body = act_out(rng, Person.random(rng), script, PHYSICS_HZ)
    moved_mm = np.zeros(len(body.trunk_mm))
    moved_mm[45 * PHYSICS_HZ :][: len(wrist_mm)] = wrist_mm / 2
    body = replace(
        body,
        trunk_mm=body.trunk_mm + moved_mm,
        limbs_mm=body.limbs_mm + moved_mm,
        moving=body.moving | (moved_mm != 0),
    )
    return Scene(script, body, WATCHERS[kind](rng, body))


@dataclass(frozen=True)
class Story:
    text: str
    script: Callable[[np.random.Generator, float], Script]


STORIES = {
    "sleeper": Story("Sleeps quietly", lambda _, s: [Act("rest", s)]),
    "night": Story("Sleeps, turns, and is up now and then", night),
    "convulsion": Story(
        "Convulses from 0:30 to 1:10, then lies still",
        lambda _, s: [Act("rest", 30), Act("convulse", 40), Act("rest", s)],
    ),
    "arrest": Story("Stops breathing at 0:35", lambda r, s: [Act("rest", 35), *arrest(r, s, False)]),
    "exercise": Story("Gets up at 0:20 and exercises", lambda r, s: [*workout(r), Act("rest", s)]),
    "leaves": Story(
        "Gets up at 0:40 and leaves", lambda _, s: [Act("rest", 40), Act("walk", 5), Act("absent", s)]
    ),
    "empty": Story("Nobody is there", lambda _, s: [Act("absent", s)]),
}


def story_block(kind: Kind, name: str, seed: int, duration_s: float) -> Block:
    rng = generator("showing", seed)
    return until(stage(kind, rng, STORIES[name].script(rng, duration_s)).block, duration_s)


def until(block: Block, end_s: float) -> Block:
    kept = block.times_s < end_s
    return replace(block, times_s=block.times_s[kept], samples=block.samples[kept])
