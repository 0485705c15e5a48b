"""Whole scenes: a person, a script and a radar, drawn from a seed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cellwatch.simulator.body import Body, Person, act_out
from cellwatch.simulator.doppler.radar import Output, Radar, observe
from cellwatch.simulator.doppler.room import PHYSICS_HZ, Fan
from cellwatch.simulator.script import Act, Script, apnoeas, arrest, hanging, ordinary_life
from cellwatch.simulator.seeds import generator
from ingest.files.recording import Block

Hazard = Literal["heartbeat", "twitches", "fan", "null point", "lamp"]


@dataclass(frozen=True)
class Scene:
    script: Script
    body: Body
    block: Block
    radar: Radar


def stage(
    rng: np.random.Generator, script: Script, person: Person | None = None, radar: Radar | None = None
) -> Scene:
    body = act_out(rng, person or Person.random(rng), script, PHYSICS_HZ)
    radar = radar or Radar.random(rng)
    return Scene(script, body, observe(rng, body, radar), radar)


def arrest_scene(rng: np.random.Generator, hazard: Hazard, struggle: bool = False) -> Scene:
    """Ordinary life, rest, perhaps the struggle of a hanging, then 150 s without a breath."""
    before = [Act("rest", rng.uniform(20, 60)), Act("shift", rng.uniform(2, 8))] if rng.random() < 0.5 else []
    before.append(Act("rest", rng.uniform(45, 150)))
    script = [*before, *(hanging(rng, 150) if struggle else arrest(rng, 150, hazard == "twitches"))]
    radar = Radar.random(rng, "two-gain" if hazard == "null point" else None)
    fan = Fan.random(rng) if hazard == "fan" else Fan.lamp(rng) if hazard == "lamp" else None
    return stage(rng, script, radar=replace(radar, at_null=hazard == "null point", fan=fan))


def life_scene(rng: np.random.Generator, duration_s: float) -> Scene:
    """One room in five has a fan."""
    radar = Radar.random(rng)
    return stage(
        rng,
        ordinary_life(rng, duration_s),
        radar=replace(radar, fan=Fan.random(rng) if rng.random() < 0.2 else None),
    )


def steady_scene(rng: np.random.Generator, breathing_bpm: float) -> Scene:
    return stage(rng, [Act("rest", 150)], replace(Person.random(rng), breathing_bpm=breathing_bpm))


_HOLDS = [Act("rest", 30), Act("hold", 30)] * 3
STUDY_SETS: tuple[Script, ...] = (  # the published study's ten sets of three minutes
    [Act("absent", 180)],
    [Act("walk", 180)],
    [Act("fidget", 180)],
    _HOLDS,
    [Act("rest", 180)],
    [Act("shift", 8), Act("fidget", 52)] * 3,
    _HOLDS,
    [Act("rest", 180)],
    [Act("rest", 20), Act("hold", 10)] * 6,
    [Act("walk", 30), Act("fidget", 30), Act("shift", 10), Act("rest", 50), Act("hold", 60)],
)


def study_scenes(rng: np.random.Generator) -> list[Scene]:
    """One person before one RCR unit, through all ten sets."""
    person, radar = Person.random(rng), Radar.random(rng, "two-gain")
    return [stage(rng, script, person, radar) for script in STUDY_SETS]


@dataclass(frozen=True)
class Story:
    text: str
    script: Callable[[np.random.Generator, float], Script]
    fan: Fan | None = None
    unplugged_s: float | None = None


STORIES = {
    "sleeper": Story("Sleeps quietly", lambda _, s: [Act("rest", s)]),
    "ordinary": Story("Sleeps, turns, sits and paces", ordinary_life),
    "pacer": Story("Paces the cell", lambda _, s: [Act("walk", s)]),
    "sleep-apnoea": Story("Sleeps, with pauses of up to 28 s", apnoeas),
    "unplugged": Story(
        "Sleeps; the unit is unplugged at 0:40", lambda _, s: [Act("rest", s)], unplugged_s=40
    ),
    "arrest": Story(
        "Stops breathing at 0:35; the heart beats on", lambda _, s: [Act("rest", 35), Act("hold", s)]
    ),
    "arrest-twitches": Story(
        "Stops breathing at 0:35, and twitches", lambda r, s: [Act("rest", 35), *arrest(r, s, True)]
    ),
    "arrest-fan": Story(
        "Stops breathing at 1:30 beside a sweeping fan",
        lambda _, s: [Act("rest", 90), Act("hold", s)],
        Fan(0.4, 0.3),
    ),
    "hanging": Story(
        "Struggles from 0:35, convulses, gasps and twitches", lambda r, s: [Act("rest", 35), *hanging(r, s)]
    ),
    "empty": Story("Nobody is there", lambda _, s: [Act("absent", s)]),
}


def story_block(
    name: str, seed: int, duration_s: float, output: Output = "two-gain", rate_hz: float = 40
) -> Block:
    story, rng = STORIES[name], generator("showing", seed)
    person, radar = Person.random(rng), replace(Radar.random(rng, output), rate_hz=rate_hz, fan=story.fan)
    block = stage(rng, story.script(rng, duration_s), person, radar).block
    rows = round(min(duration_s, story.unplugged_s or duration_s) * rate_hz)
    return replace(block, times_s=block.times_s[:rows], samples=block.samples[:rows])
