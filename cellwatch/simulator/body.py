"""A simulated body acting out a script: how its chest, heart, trunk and limbs move. Any sensor can watch it."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray

from cellwatch.simulator.script import BREATHLESS, MOVING, Doing, Script, timeline
from processors.processor import Floats

LIMBS = 3
_SUSTAINED_S = 5
_SETTLING_S = 3
_SETTLES_EVERY_S = 25  # someone who sits shifts their weight a little
# The length and the depth of breaths, against those at rest.
_MANNERS = {
    "shallow": ((0.9, 1.1), (0.2, 0.5)),
    "deep": ((0.75, 1.1), (1.3, 3)),
    "speak": ((1, 1.5), (0.8, 2)),
}


@dataclass(frozen=True)
class Person:
    breathing_bpm: float
    chest_mm: float
    irregularity: float
    """How much one breath's length differs from the next, as a share."""
    inhale_share: float
    pause_share: float
    heart_bpm: float
    heart_mm: float
    depth_spread: float | None = None
    """How much one breath's depth differs from the next, if not in step with `irregularity`."""
    sighs: tuple[float, float] = (0.01, 2.5)
    """Their share of the breaths, and their depth against the others."""
    drift: float = 1
    """Of depth and pace over minutes, against the usual; 0 on a ventilator."""
    waning: float = 0
    """How far the depth waxes and wanes within a minute or so; from 1 on there are pauses between."""
    passive: float = 0
    """0 for breathing out as evenly as in, 1 for a quick fall with a long tail."""
    pulse_width: float = 1
    """Below 1 the heartbeat has stronger harmonics."""
    echo_beat: float = 0.35
    """The second wave of each beat, against the first."""
    sway_mm: float = 0
    """Of someone who sits, and breathes or holds their breath."""
    tremor: float = 0
    """Small quick movements that come with breathing, against its depth."""
    recoil: float = 0
    """How far each heartbeat rocks the whole body, against the chest's own pulse."""
    settling: float = 0
    """How far the trunk goes on moving in the first seconds of a pause, against the depth of a breath."""

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Person":
        return cls(
            breathing_bpm=rng.uniform(9, 24),
            chest_mm=log_uniform(rng, 1.5, 10),
            irregularity=rng.uniform(0.03, 0.15),
            inhale_share=rng.uniform(0.3, 0.48),
            pause_share=rng.uniform(0, 0.25),
            heart_bpm=rng.uniform(48, 110),
            heart_mm=log_uniform(rng, 0.08, 0.5),
        )

    @classmethod
    def varied(cls, rng: np.random.Generator) -> "Person":
        """Anyone from an infant to a runner out of breath, or a patient on a ventilator."""
        sort = rng.choice(["adult", "panting", "infant", "ventilated"], p=[0.68, 0.2, 0.05, 0.07])
        rate_bpm = {"adult": (5, 32), "panting": (12, 45), "infant": (28, 65), "ventilated": (10, 24)}[sort]
        chest_mm = {"adult": (1, 14), "panting": (3, 40), "infant": (1, 4), "ventilated": (2, 12)}[sort]
        free = sort != "ventilated"
        person = cls(
            breathing_bpm=float(np.sqrt(log_uniform(rng, *rate_bpm) * rng.uniform(*rate_bpm))),
            chest_mm=log_uniform(rng, *chest_mm),
            irregularity=log_uniform(rng, 0.02, 0.3) if free else log_uniform(rng, 0.001, 0.02),
            inhale_share=rng.uniform(0.22, 0.52),
            pause_share=rng.uniform(0, 0.35) * (sort != "panting"),
            heart_bpm=rng.uniform(*((100, 180) if sort == "infant" or rng.random() < 0.12 else (42, 115))),
            heart_mm=log_uniform(rng, 0.04, 0.6) * (0.4 if sort == "infant" else 1),
            depth_spread=log_uniform(rng, 0.04, 0.45) if free else log_uniform(rng, 0.003, 0.04),
            sighs=(log_uniform(rng, 0.003, 0.05) * free, rng.uniform(2, 5)),
            drift=rng.uniform(0.2, 2) if free else 0,
            waning=rng.uniform(0.3, 1.1) if free and rng.random() < 0.1 else 0,
            passive=rng.uniform(0, 1) if free else rng.uniform(0.4, 1),
            pulse_width=rng.uniform(0.4, 1.6),
            echo_beat=rng.uniform(-0.6, 0.9),
            sway_mm=log_uniform(rng, 0.04, 1.2) if free and rng.random() < 0.6 else 0,
            tremor=log_uniform(rng, 0.005, 0.08) if free and rng.random() < 0.5 else 0,
            recoil=rng.uniform(-0.8, 0.8) if rng.random() < 0.5 else 0,
            settling=log_uniform(rng, 0.02, 0.25) if rng.random() < 0.5 else 0,
        )
        return person.exerted(rng) if sort == "panting" and rng.random() < 0.6 else person

    def exerted(self, rng: np.random.Generator) -> "Person":
        """With the pounding heart of someone who has just run."""
        return replace(
            self,
            heart_bpm=rng.uniform(80, 165),
            heart_mm=min(log_uniform(rng, 0.25, 1.6), self.chest_mm / 4),
            recoil=rng.uniform(-1, 1),
        )


@dataclass(frozen=True)
class Body:
    """Displacements towards a sensor in front, and the truth behind them, all at `rate_hz`."""

    rate_hz: float
    chest_mm: Floats
    heart_mm: Floats
    trunk_mm: Floats
    limbs_mm: Floats
    """One row for each limb, on top of the trunk's movement."""
    present: NDArray[np.bool_]
    moving: NDArray[np.bool_]
    posture: NDArray[np.int64]
    """Goes up by one with each turn or walk."""
    breaths_s: Floats
    """A row for each breath: its start, the end of its exhalation, and its full length."""
    beats_s: Floats

    @property
    def duration_s(self) -> float:
        return len(self.chest_mm) / self.rate_hz

    def last_breath_s(self) -> float:
        return float(self.breaths_s[-1, 1])

    def movements_s(self) -> Floats:
        """A row for each movement: its start and its end."""
        return np.flatnonzero(np.diff(self.moving, prepend=False, append=False)).reshape(-1, 2) / self.rate_hz

    def sustained_s(self) -> Floats:
        """Those that are longer than any twitch."""
        spans_s = self.movements_s()
        sustained: Floats = spans_s[spans_s[:, 1] - spans_s[:, 0] >= _SUSTAINED_S]
        return sustained

    def last_life_s(self) -> float:
        """The end of the last breath or sustained movement."""
        return float(self.sustained_s()[:, 1].max(initial=self.last_breath_s()))

    def breathing_bpm(self, start_s: float, end_s: float) -> float:
        """The mean rate of the breaths that lie mostly in a span."""
        middles_s = self.breaths_s[:, 0] + self.breaths_s[:, 2] / 2
        return 60 / float(self.breaths_s[(middles_s >= start_s) & (middles_s <= end_s), 2].mean())

    def heart_bpm(self, start_s: float, end_s: float) -> float:
        return 60 / float(np.diff(self.beats_s[(self.beats_s >= start_s) & (self.beats_s <= end_s)]).mean())


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wander(rng: np.random.Generator, size: int, memory: float) -> Floats:
    """Noise of unit variance that takes about `memory` samples to forget itself."""
    keep = np.exp(-1 / memory)
    noise: Floats = scipy.signal.lfilter(
        [np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=size), zi=[keep * rng.normal()]
    )[0]
    return noise


def smooth_wander(rng: np.random.Generator, size: int, memory: float) -> Floats:
    """Like `wander`, without its roughness."""
    every = max(memory / 2, 1)
    knots = wander(rng, int(size / every) + 4, 2)
    place = np.arange(size) / every
    knot = place.astype(int)
    part = place - knot
    # A quadratic B-spline.
    smooth: Floats = (knots[knot] * (1 - part) ** 2 + knots[knot + 2] * part**2) / 2
    smooth += knots[knot + 1] * (0.5 + part - part**2)
    return smooth


def act_out(rng: np.random.Generator, person: Person, script: Script, rate_hz: float) -> Body:
    acts = timeline(script)
    size = round(acts[-1][2] * rate_hz)
    chest_mm, breaths_s = _breathe(rng, person, acts, size, rate_hz)
    heart_mm, beats_s = _beat(rng, person, chest_mm, rate_hz)
    alive = np.ones(size)
    speeds_mm_s = np.zeros((1 + LIMBS, size))
    present, moving, turns = np.ones(size, bool), np.zeros(size, bool), np.zeros(size, np.int64)
    for doing, start_s, end_s in acts:
        start, end = round(start_s * rate_hz), round(end_s * rate_hz)
        present[start:end] = doing != "absent"
        if doing == "asystole":
            heart_mm[start:end] *= np.exp(-np.arange(len(heart_mm[start:end])) / (5 * rate_hz))
        if doing in BREATHLESS:  # a held breath is over before long, and a body that has stopped only settles
            alive[start:end] = 0.9 if end_s - start_s < 30 and doing in ("hold", "full") else 0.1
        if doing in ("shift", "walk", "struggle") and end > start:
            turns[(start + end) // 2] = 1
        for first, last in _bursts(rng, doing, start, end, rate_hz):
            speeds_mm_s[:, first:last] = _move(rng, doing, last - first, rate_hz)
            moving[first:last] = True
    _sway(rng, person, acts, alive, speeds_mm_s[0], rate_hz)
    if person.tremor:
        shaking = smooth_wander(rng, size, rng.uniform(0.04, 0.2) * rate_hz)
        chest_mm += person.tremor * np.minimum(2 * chest_mm, person.chest_mm) * (alive == 1) * shaking
    trunk_mm, *limbs_mm = np.cumsum(speeds_mm_s, axis=1) / rate_hz
    if person.recoil:
        trunk_mm += person.recoil * np.roll(heart_mm, round(rng.uniform(0.05, 0.2) * rate_hz))
    return Body(
        rate_hz,
        chest_mm,
        heart_mm,
        trunk_mm,
        np.array(limbs_mm),
        present,
        moving,
        np.cumsum(turns),
        breaths_s,
        beats_s,
    )


def _sway(
    rng: np.random.Generator,
    person: Person,
    acts: list[tuple[Doing, float, float]],
    alive: Floats,
    speed_mm_s: Floats,
    rate_hz: float,
) -> None:
    """Adds the small movements that are no sign of life to the trunk's speed."""
    size = len(speed_mm_s)
    if person.sway_mm:
        speed_mm_s += person.sway_mm / 2 * alive * smooth_wander(rng, size, rng.uniform(1, 6) * rate_hz)
        for start in rng.integers(size, size=rng.poisson(size / rate_hz / _SETTLES_EVERY_S)):
            nudge = speed_mm_s[start : start + round(rng.uniform(0.2, 1) * rate_hz)]
            nudge += rng.normal(0, 3 * person.sway_mm) * alive[start] * rate_hz / len(nudge)
    for doing, start_s, end_s in acts:
        if person.settling and doing in ("hold", "full"):
            pause = speed_mm_s[round(start_s * rate_hz) : round(end_s * rate_hz)]
            fading = np.exp(-np.arange(len(pause)) / (_SETTLING_S * rate_hz))
            unrest = smooth_wander(rng, len(pause), rng.uniform(0.3, 1.5) * rate_hz)
            pause += person.settling * person.chest_mm * fading * unrest


def _breathe(
    rng: np.random.Generator,
    person: Person,
    acts: list[tuple[Doing, float, float]],
    size: int,
    rate_hz: float,
) -> tuple[Floats, Floats]:
    """Breath by breath, each with its own length and depth, and now and then a sigh."""
    most = int(size / rate_hz * person.breathing_bpm / 20) + 2 * len(acts) + 10
    most *= 1 if person.depth_spread is None else 3
    pace = wander(rng, most, 1) + 0.5 * person.drift * wander(rng, most, 40)
    lengths_s = 60 / person.breathing_bpm * np.exp(person.irregularity * pace)
    spread = 1.5 * person.irregularity if person.depth_spread is None else person.depth_spread
    depths_mm = person.chest_mm * np.exp(
        spread * wander(rng, most, 2) + 0.2 * person.drift * wander(rng, most, 30)
    )
    depths_mm[rng.random(most) < person.sighs[0]] *= person.sighs[1]
    if person.waning:
        cycle = np.sin(np.cumsum(lengths_s) * 2 * np.pi / rng.uniform(35, 80))
        depths_mm *= np.maximum(1 + person.waning * cycle, 0.1)
    breaths: list[tuple[float, float, float]] = []
    knots, time_s = [(-100.0, 0.0)], -rng.uniform(0, lengths_s[0])
    for doing, _, end_s in acts:
        if doing in BREATHLESS:
            if doing in ("gasp", "full") and end_s - time_s > 0.5:
                knots += _breathless(rng, doing, time_s, end_s, person.chest_mm)
            if doing == "full" and end_s - time_s > 0.5:
                breaths.append((time_s, knots[-3][0], lengths_s[len(breaths)]))
            time_s = max(time_s, end_s)
            continue
        longer, deeper = (rng.uniform(*limits) for limits in _MANNERS[doing]) if doing in _MANNERS else (1, 1)
        # A breath that would run far into a pause is not begun, or pauses would be shorter than scripted.
        while time_s + longer * lengths_s[len(breaths)] / 2 < end_s:
            length_s, depth_mm = longer * lengths_s[len(breaths)], deeper * depths_mm[len(breaths)]
            inhale = person.inhale_share
            if doing == "speak":
                length_s, inhale = length_s * rng.uniform(0.6, 1.6), rng.uniform(0.1, 0.2)
            out_s = time_s + length_s * (1 - person.pause_share)
            knots += [(time_s, 0), (time_s + length_s * inhale, depth_mm), (out_s, 0)]
            breaths.append((time_s, out_s, length_s))
            time_s += length_s
    times_s, levels_mm = np.array([*knots, (acts[-1][2] + 100, 0)]).T
    place = np.interp(np.arange(size) / rate_hz, times_s, np.arange(len(times_s)))
    knot = place.astype(int)
    part, change_mm = place - knot, np.diff(levels_mm)[knot]
    if person.passive:
        part += person.passive * (change_mm < 0) * part * (1 - part)
    return levels_mm[knot] + change_mm * (1 - np.cos(np.pi * part)) / 2, np.array(breaths).reshape(-1, 3)


def _breathless(
    rng: np.random.Generator, doing: Doing, start_s: float, end_s: float, chest_mm: float
) -> list[tuple[float, float]]:
    """The chest's turning points in a gasp, or in a breath that is held and leaks a little."""
    length_s, depth_mm = end_s - start_s, chest_mm * rng.uniform(0.7, 3)
    if doing == "gasp":
        return [(start_s, 0), (start_s + length_s * rng.uniform(0.2, 0.45), depth_mm), (end_s, 0)]
    stroke_s = min(rng.uniform(0.7, 2), length_s / 3)
    left_mm = depth_mm * rng.uniform(0.5, 1.1)
    return [(start_s, 0), (start_s + stroke_s, depth_mm), (end_s - stroke_s / 2, left_mm), (end_s, 0)]


def _beat(
    rng: np.random.Generator, person: Person, chest_mm: Floats, rate_hz: float
) -> tuple[Floats, Floats]:
    """A pulse with a quick rise and a second wave. It speeds up on inhaling, and drifts."""
    variation = 0.06 * (chest_mm / person.chest_mm - 0.4) + 0.03 * wander(rng, len(chest_mm), 15 * rate_hz)
    beats = rng.random() + np.cumsum(person.heart_bpm / 60 * (1 + variation)) / rate_hz
    phase = np.linspace(0, 1, 101)
    first, second = (
        np.exp(-(((phase - at) / width / person.pulse_width) ** 2))
        for at, width in ((0.25, 0.11), (0.55, 0.13))
    )
    shape = first + person.echo_beat * second
    return person.heart_mm * np.interp(beats % 1, phase, shape), np.flatnonzero(np.diff(beats // 1)) / rate_hz


def _bursts(
    rng: np.random.Generator, doing: Doing, start: int, end: int, rate_hz: float
) -> list[tuple[int, int]]:
    if doing != "fidget":
        return [(start, end)] if doing in MOVING and end > start else []
    bursts = []
    while start < end:
        bursts.append((start, min(end, start + round(rng.uniform(1, 5) * rate_hz))))
        start = bursts[-1][1] + round(rng.uniform(0.3, 5) * rate_hz)
    return bursts


def _move(rng: np.random.Generator, doing: Doing, size: int, rate_hz: float) -> Floats:
    """Speeds of the trunk and of each limb through one movement."""
    times_s = np.arange(size) / rate_hz
    jerky = np.array(
        [wander(rng, size, (0.1 if doing == "twitch" else 0.3) * rate_hz) for _ in range(1 + LIMBS)]
    )
    if doing == "walk":
        to_and_fro = np.tanh(2 * np.sin(2 * np.pi * times_s / rng.uniform(6, 12))) * rng.uniform(300, 800)
        swing = np.sin(2 * np.pi * rng.uniform(0.7, 1) * times_s + np.arange(1 + LIMBS)[:, None] * np.pi)
        speeds = to_and_fro * swing * 0.8 + 60 * jerky
        speeds[0] = to_and_fro + 60 * jerky[0]
    elif doing in ("convulse", "exercise"):
        places_mm = (_jerk if doing == "convulse" else _repeat)(rng, size, rate_hz)
        speeds = np.diff(places_mm, prepend=places_mm[:, :1]) * rate_hz + rng.uniform(10, 40) * jerky
    else:
        limb_mm_s = log_uniform(
            rng,
            *{"shift": (80, 400), "fidget": (40, 300), "twitch": (20, 200), "struggle": (150, 900)}[doing],
        )
        speeds = limb_mm_s * jerky
        speeds[0] *= 0.5 if doing in ("shift", "struggle") else 0.1
    tapered: Floats = speeds * scipy.signal.windows.tukey(size, min(1, 0.6 * rate_hz / size))
    return tapered


def _jerk(rng: np.random.Generator, size: int, rate_hz: float) -> Floats:
    """Clonic jerks: the whole body pulls together quickly and lets go slowly, unevenly and ever less often."""
    most = int(8 * size / rate_hz) + 4
    lengths_s = np.exp(rng.uniform(0.04, 0.2) * rng.normal(size=most)) / rng.uniform(1.6, 4.5)
    lengths_s *= 1 + rng.uniform(0, 0.8) * np.minimum(np.cumsum(lengths_s) / max(size / rate_hz, 30), 1)
    turns = np.interp(np.arange(size) / rate_hz, np.cumsum(lengths_s) - lengths_s[0], np.arange(most))
    pull = np.interp(turns % 1, (0, rng.uniform(0.2, 0.5), 1), (0, np.pi, 2 * np.pi))
    strengths = np.exp(0.2 * rng.normal(size=(1 + LIMBS, most)))[:, turns.astype(int)]
    shares = np.array([rng.uniform(0.4, 0.8), *(rng.uniform(0.5, 1, LIMBS) * rng.choice((-1, 1), LIMBS))])
    places_mm: Floats = log_uniform(rng, 25, 70) * shares[:, None] * strengths * (1 - np.cos(pull))
    return places_mm


def _repeat(rng: np.random.Generator, size: int, rate_hz: float) -> Floats:
    running = rng.random() < 0.3
    pace_hz = rng.uniform(1.2, 1.45) if running else rng.uniform(0.3, 1.1)
    phase = 2 * np.pi * np.cumsum(pace_hz * (1 + 0.025 * wander(rng, size, 2 * rate_hz))) / rate_hz
    places_mm: Floats = rng.uniform(60, 200, (1 + LIMBS, 1)) * np.sin(
        phase + np.pi * np.arange(1 + LIMBS)[:, None]
    )
    if running:  # the trunk bounces with every step, and each limb swings with every second one
        places_mm[0] = rng.uniform(15, 40) * np.sin(2 * phase)
    return places_mm
