"""Whole scenes, drawn from a seed: the published protocols P1 to P10, ordinary life, and stories to show."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from cellwatch.simulator.body import Person
from cellwatch.simulator.rfid.radio import BAND_EPC, HEART_EPC, REFERENCE_EPC, Radio, observe
from cellwatch.simulator.rfid.wearer import RATE_HZ, Pace, Wearer, paced, person
from cellwatch.simulator.script import Act, Script, arrest
from cellwatch.simulator.seeds import generator
from ingest.files.recording import Block
from ingest.files.rfid import Reads

ON_A_PERSON_DB, ON_A_MANNEQUIN_DB = (1, 3), (1, 10)
CONTRACTION_S = 60


@dataclass(frozen=True)
class Scene:
    wearer: Wearer
    reads: Reads
    pace: Pace = ()
    contractions_s: tuple[float, ...] = ()
    """When each begins."""

    def block(self) -> Block:
        return self.reads.block(
            BAND_EPC, [epc for epc in (REFERENCE_EPC, HEART_EPC) if epc in self.reads.epcs]
        )

    def spans(self) -> list[tuple[float, float, float]]:
        """The rate, start and end of each part of a paced scene."""
        ends_s = accumulate(duration_s for _, duration_s in self.pace)
        return [
            (bpm, end_s - length_s, end_s) for (bpm, length_s), end_s in zip(self.pace, ends_s, strict=True)
        ]


@dataclass(frozen=True)
class Protocol:
    text: str
    pace: Pace
    mannequin: bool = True


def _held(bpm: float) -> Protocol:
    return Protocol(f"An adult at {bpm} a minute holds the breath twice", [(bpm, 30), (0, 30)] * 2, False)


PROTOCOLS = {
    "p1": Protocol("A mannequin: 28 a minute and none, by turns", [(28, 60), (0, 60)] * 2),
    "p2": Protocol("A mannequin: 31, 0, 31, 0 a minute", [(31, 60), (0, 60)] * 2),
    "p3": Protocol("A mannequin: 31, 15, 0, 15, 31 a minute", [(bpm, 60) for bpm in (31, 15, 0, 15, 31)]),
    "p4": Protocol("A mannequin with two pauses", [(30, 60), (0, 40), (30, 110), (0, 30), (30, 60)]),
    "p5": Protocol("A mannequin whose support is pulled away at 1:00", [(30, 120)]),
    "p6": Protocol("A mannequin that stops at 3:00", [(30, 180), (0, 40)]),
    **{f"p7-{bpm}": _held(bpm) for bpm in (10, 15, 20, 30)},
    "p7-varying": Protocol(
        "An adult at a varying rate holds the breath twice",
        [(14, 15), (20, 15), (0, 30), (24, 15), (12, 15), (0, 30)],
        False,
    ),
    "p8": Protocol("An adult: 30, then 15 a minute", [(30, 60), (15, 60)], False),
    "p9": Protocol("A pregnant mannequin with three contractions", [(30, 600)]),
    "p10": Protocol("A mannequin with a heart tag", [(30, 145)]),
}


def protocol_scene(rng: np.random.Generator, name: str) -> Scene:
    protocol = PROTOCOLS[name]
    wearer = paced(rng, protocol.pace, protocol.mannequin)
    radio = Radio.random(rng, ON_A_MANNEQUIN_DB if protocol.mannequin else ON_A_PERSON_DB)
    times_s, epcs = np.arange(len(wearer.stretch)) / RATE_HZ, (BAND_EPC,)
    if name == "p5":
        fall_mm = rng.uniform(80, 200) * np.clip((times_s - 60) / 0.6, 0, 1)
        wearer = replace(wearer, tag_mm=wearer.tag_mm - fall_mm, posture=(times_s > 60.3).astype(np.int64))
        return Scene(wearer, observe(rng, wearer, radio, (*epcs, REFERENCE_EPC)), protocol.pace)
    if name == "p9":
        starts_s = tuple(start_s + rng.uniform(0, 30) for start_s in (150, 320, 490))
        swell = sum(np.sin(np.pi * np.clip((times_s - s) / CONTRACTION_S, 0, 1)) for s in starts_s)
        wearer = replace(wearer, stretch=wearer.stretch + 2 * swell, tag_mm=wearer.tag_mm + 6 * swell)
        return Scene(wearer, observe(rng, wearer, radio), protocol.pace, starts_s)
    if name == "p10":
        beats_s = np.cumsum(60 / rng.uniform(70, 150) * rng.lognormal(0, 0.03, 400))
        wearer, radio = replace(wearer, beats_s=beats_s), replace(radio, reads_hz=70)
        return Scene(wearer, observe(rng, wearer, radio, (*epcs, HEART_EPC)), protocol.pace)
    return Scene(wearer, observe(rng, wearer, radio), protocol.pace)


def locked_scene(rng: np.random.Generator, breaths_per_cycle: int, has_phase: bool) -> Scene:
    """The trap: breathing exactly in step with the hop cycle, then a pause."""
    radio = replace(Radio.random(rng, (2, 6)), has_phase=has_phase)
    pace = [(60 * breaths_per_cycle / (50 * radio.dwell_s), rng.uniform(60, 90)), (0, 60)]
    wearer = paced(rng, pace, mannequin=False, jitter=0)
    return Scene(wearer, observe(rng, wearer, radio), pace)


def faint_scene(rng: np.random.Generator) -> Scene:
    """A pause after breathing that is nearly in step with the hops."""
    return _faint(rng, [(rng.uniform(28.5, 31), rng.uniform(30, 70)), (0, 25), (30, 20)])


def slowing_scene(rng: np.random.Generator) -> Scene:
    """The rate halves while the channels are still being learned."""
    change_s = rng.uniform(8, 30)
    return _faint(rng, [(rng.uniform(28.5, 31), change_s), (15, 60 - change_s)])


def _faint(rng: np.random.Generator, pace: Pace) -> Scene:
    """As the weakest real recordings: 1 dB at 20 reads a second, and little in the phase."""
    wearer = paced(rng, pace, mannequin=True)
    wearer = replace(wearer, tag_mm=wearer.stretch * rng.uniform(0.5, 2))
    return Scene(wearer, observe(rng, wearer, Radio(swing_db=1, reads_hz=20, noise_db=0.25)), pace)


def adult_scene(rng: np.random.Generator, script: Script) -> Scene:
    wearer = person(rng, Person.random(rng), script)
    return Scene(wearer, observe(rng, wearer, Radio.random(rng, ON_A_PERSON_DB)))


def in_bed(rng: np.random.Generator, duration_s: float) -> list[Act]:
    """Rest with turns and restless spells. The breathing never stops."""
    acts: list[Act] = []
    while (left_s := duration_s - sum(act.duration_s for act in acts)) > 0:
        stir = Act("shift", rng.uniform(2, 10)) if rng.random() < 0.6 else Act("fidget", rng.uniform(5, 60))
        rest = Act("rest", rng.uniform(30, 900))
        acts += [rest, stir] if rest.duration_s + stir.duration_s < left_s else [Act("rest", left_s + 1e-6)]
    return acts


def arrest_scene(rng: np.random.Generator, twitches: bool) -> Scene:
    """Half of them come soon after a turn, when the channels have to be learned again."""
    before = [Act("rest", rng.uniform(40, 80)), Act("shift", rng.uniform(2, 8))] if rng.random() < 0.5 else []
    return adult_scene(
        rng, [*before, Act("rest", rng.uniform(5 if before else 40, 90)), *arrest(rng, 150, twitches)]
    )


@dataclass(frozen=True)
class Story:
    text: str
    wearer: Callable[[np.random.Generator, float], Wearer]
    band_off_s: float = np.inf
    unplugged_s: float = np.inf


def _sleeper(rng: np.random.Generator, duration_s: float) -> Wearer:
    return paced(rng, [(16, duration_s)], mannequin=False)


STORIES = {
    "sleeper": Story("Sleeps quietly", _sleeper),
    "restless": Story("Sleeps, turns and fidgets", lambda r, s: person(r, Person.random(r), in_bed(r, s))),
    "infant": Story("An infant sleeps", lambda r, s: paced(r, [(38, s)], False)),
    "infant-apnoea": Story(
        "An infant stops breathing at 0:50", lambda r, s: paced(r, [(38, 50), (0, s)], False)
    ),
    "arrest": Story("Stops breathing at 0:35", lambda r, s: paced(r, [(16, 35), (0, s)], False)),
    "band-off": Story("Sleeps; the band comes off at 0:30", _sleeper, band_off_s=30),
    "unplugged": Story("Sleeps; the reader is unplugged at 0:30", _sleeper, unplugged_s=30),
}
SCENES = {name: scene.text for scenes in (STORIES, PROTOCOLS) for name, scene in scenes.items()}


def shown_reads(name: str, seed: int, duration_s: float) -> Reads:
    """A protocol ends when it is over; a story has a reference tag, and lasts."""
    rng = generator("showing", seed)
    if name in PROTOCOLS:
        reads = protocol_scene(rng, name).reads
        return reads.only(reads.times_s < duration_s)
    story = STORIES[name]
    radio = replace(Radio.random(rng, (2.5, 4)), reads_hz=30, dropouts_per_hour=0)
    reads = observe(rng, story.wearer(rng, duration_s), radio, (BAND_EPC, REFERENCE_EPC))
    worn = (reads.times_s < story.band_off_s) | (reads.epcs != BAND_EPC)
    return reads.only(worn & (reads.times_s < min(duration_s, story.unplugged_s)))
