"""What a second radar at right angles does for people whom one radar barely sees."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cellwatch.evaluation.scores import Score, Trial
from cellwatch.simulator.body import Body, Person, act_out
from cellwatch.simulator.doppler.radar import PHYSICS_HZ, Radar, observe
from cellwatch.simulator.script import Act
from cellwatch.simulator.seeds import generator
from ingest.files.recording import Block, to_frames
from ingest.framer import Framer
from processors.cell.monitor import CellMonitor
from processors.doppler.methods import METHODS
from processors.track import Track
from schemas.records import SECOND_US, Alarm, State

_TURNS = 6
_EDGE_ON = 0.1  # a chest still widens a little when seen from the side
_ASKEW = np.radians(10)


class Night(NamedTuple):
    false_alarms: int
    delay_s: float | None
    """From the last breath until the alarm stands for good; None if it does not."""


def _watch(sensors: Sequence[Sequence[State]], last_breath_s: float) -> Night:
    monitor = CellMonitor("cell", [states[0].sensor for states in sensors], "standard", 0)
    merged = sorted((state for states in sensors for state in states), key=lambda state: state.time_us)
    records = [record for state in merged for record in monitor.on_state(state, state.time_us)]
    alarms = {r.id: r for r in records if isinstance(r, Alarm) and r.kind == "no_breathing"}.values()
    standing_s = [alarm.raised_us / SECOND_US - last_breath_s for alarm in alarms if alarm.active]
    return Night(
        sum(alarm.raised_us < last_breath_s * SECOND_US for alarm in alarms), min(standing_s, default=None)
    )


def two_views(seed: int, number: int) -> tuple[Body, list[Block]]:
    """A shallow breather who turns every few minutes and then stops, from the wall and from the ceiling."""
    rng = generator("scoring", seed, 6, number)
    turns = [
        act
        for _ in range(_TURNS)
        for act in (Act("rest", rng.uniform(70, 140)), Act("shift", rng.uniform(3, 8)))
    ]
    person = replace(Person.random(rng), chest_mm=rng.uniform(1.2, 2.5))
    body = act_out(rng, person, [*turns, Act("rest", 70), Act("hold", 120)], PHYSICS_HZ)
    # On the back or on the side, so that one radar or the other always sees the chest nearly edge-on.
    facing = np.pi / 2 * rng.integers(2, size=_TURNS + 1) + rng.normal(0, _ASKEW, _TURNS + 1)
    views = [np.maximum(np.abs(np.cos(facing - angle)), _EDGE_ON) for angle in (0, np.pi / 2)]
    return body, [observe(rng, body, replace(Radar.random(rng, "two-gain"), views=tuple(v))) for v in views]


def night(seed: int, number: int) -> tuple[Night, Night, float]:
    """With one radar, with two, and the hours."""
    (body, blocks), sensors = two_views(seed, number), []
    for name, block in zip(("wall", "ceiling"), blocks, strict=True):
        track = Track(METHODS["default"], {})
        frames = to_frames([block], Framer("cell", name, "doppler"), 0, 30)
        sensors.append([output.state for frame in frames for output in track.push(frame)])
    last_s = body.last_breath_s()
    return _watch(sensors[:1], last_s), _watch(sensors, last_s), last_s / 3600


def scores(trial: Trial) -> Iterator[Score]:
    if "default" not in trial.methods or not trial.scale:
        return
    one, two, hours = zip(*trial.map(partial(night, trial.seed), range(trial.count(300))), strict=True)
    score = partial(Score, "simulated", f"two radars, {len(one)} shallow breathers, {sum(hours):.0f} h")

    def both(measure: str, of: Callable[[Sequence[Night]], float | None], at_most: float | None) -> Score:
        return score(measure, {"default": of(two), "one radar alone": of(one)}, at_most=at_most)

    def false_alarms(nights: Sequence[Night]) -> int:
        return sum(n.false_alarms for n in nights)

    yield both("false alarms", false_alarms, false_alarms(one) / 10)
    yield both("arrests missed", lambda nights: sum(n.delay_s is None for n in nights), 0)
    yield both(
        "latest alarm, s after the last breath",
        lambda nights: max((n.delay_s for n in nights if n.delay_s), default=None),
        None,
    )
