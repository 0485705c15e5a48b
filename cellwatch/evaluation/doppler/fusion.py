"""What a second radar at right angles does for people whom one radar barely sees."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cellwatch.evaluation.doppler.life import alarms_of, states_of
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.simulator.body import Body, Person, act_out
from cellwatch.simulator.doppler.radar import Radar, observe
from cellwatch.simulator.doppler.room import PHYSICS_HZ
from cellwatch.simulator.script import Act
from cellwatch.simulator.seeds import generator
from ingest.files.recording import Block
from schemas.records import SECOND_US, State

_BATCH = 25
_TURNS = 6
_EDGE_ON = 0.1  # a chest still widens a little when seen from the side
_ASKEW = np.radians(10)


class Night(NamedTuple):
    false_alarms: int
    delay_s: float | None
    """From the last breath until the alarm stands for good; None if it does not."""
    is_told: bool
    """Some alarm calls staff at the end, if only a technical one."""


def _watch(sensors: Sequence[Sequence[State]], last_breath_s: float) -> Night:
    calls = [alarm for alarm in alarms_of(sensors) if alarm.priority != "low"]
    alarms = [alarm for alarm in calls if alarm.kind == "no_breathing"]
    standing_s = [alarm.raised_us / SECOND_US - last_breath_s for alarm in alarms if alarm.active]
    return Night(
        sum(alarm.raised_us < last_breath_s * SECOND_US for alarm in alarms),
        min(standing_s, default=None),
        any(alarm.active for alarm in calls),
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


def nights(seed: int, numbers: Sequence[int]) -> list[tuple[Night, Night, float]]:
    """With one radar, with two, and the hours."""
    staged, found = [two_views(seed, number) for number in numbers], []
    runs = iter(states_of([block for _, blocks in staged for block in blocks], "default"))
    for body, blocks in staged:
        sensors = [next(runs) for _ in blocks]
        last_s = body.last_breath_s()
        found.append((_watch(sensors[:1], last_s), _watch(sensors, last_s), last_s / 3600))
    return found


def scores(trial: Trial) -> Iterator[Score]:
    if "default" not in trial.methods or not trial.scale:
        return
    numbers = range(trial.count(300))
    batches = trial.map(partial(nights, trial.seed), [numbers[n : n + _BATCH] for n in numbers[::_BATCH]])
    one, two, hours = zip(*(night for batch in batches for night in batch), strict=True)
    score = partial(Score, "simulated", f"two radars, {len(one)} shallow breathers, {sum(hours):.0f} h")

    def both(measure: str, of: Callable[[Sequence[Night]], float | None], at_most: float | None) -> Score:
        return score(measure, {"default": of(two), "one radar alone": of(one)}, at_most=at_most)

    def false_alarms(nights: Sequence[Night]) -> int:
        return sum(n.false_alarms for n in nights)

    yield both("false alarms", false_alarms, false_alarms(one) / 10)
    yield both("arrests missed", lambda nights: sum(n.delay_s is None for n in nights), 0)
    yield both("with no alarm of any kind", lambda nights: sum(not n.is_told for n in nights), 0)
    yield both(
        "latest alarm, s after the last breath",
        lambda nights: max((n.delay_s for n in nights if n.delay_s), default=None),
        None,
    )
