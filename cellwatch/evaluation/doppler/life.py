"""False alarms in simulated ordinary life, with one radar and with two."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import scipy

from cellwatch.evaluation.holds import LIFE_ALARMS
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.simulator.doppler.radar import Radar, observe
from cellwatch.simulator.doppler.scenes import life_scene
from cellwatch.simulator.seeds import generator
from ingest.files.recording import Block, to_frames
from ingest.framer import Framer
from processors.cell.monitor import CellMonitor
from processors.doppler.methods import METHODS
from processors.together import Work, all_together
from processors.track import Track
from schemas.records import SECOND_US, Alarm, State

_HOURS = 1000
_PUBLISHED_HOURS = 5  # it costs many times more, and its false alarms show in far fewer
_BATCH, _FRAME_S = 25, 30
_HOUR_S = 3600


def views(seed: int, hour: int) -> list[Block]:
    """A new person and room, from two radars. A fan is in view of both."""
    rng = generator("scoring", seed, 2, hour)
    scene = life_scene(rng, _HOUR_S)
    blocks = scene.block, observe(rng, scene.body, replace(Radar.random(rng), fan=scene.radar.fan))
    rows = [int(block.times_s.searchsorted(_HOUR_S + 0.5)) for block in blocks]
    return [
        replace(b, times_s=b.times_s[:n], samples=b.samples[:n]) for b, n in zip(blocks, rows, strict=True)
    ]


def states_of(blocks: Sequence[Block], method: str) -> list[list[State]]:
    """Each block's, as from a sensor of its own name."""

    def work(name: str, block: Block) -> Work[list[State]]:
        track, states = Track(METHODS[method], {}), []
        for frame in to_frames([block], Framer("cell", name, "doppler"), 0, _FRAME_S):
            states += [output.state for output in (yield from track.work(frame))]
        return states

    return all_together([work(str(number), block) for number, block in enumerate(blocks)])


def alarms_of(sensors: Sequence[Sequence[State]]) -> list[Alarm]:
    """The newest record of each alarm that these sensors raise in one cell."""
    monitor = CellMonitor("cell", [states[0].sensor for states in sensors], "standard", 0)
    merged = sorted((state for states in sensors for state in states), key=lambda state: state.time_us)
    records = (record for state in merged for record in monitor.on_state(state, state.time_us))
    return list({record.id: record for record in records if isinstance(record, Alarm)}.values())


def watch(seed: int, method: str, hours: Sequence[int]) -> list[tuple[list[tuple[str, int]], ...]]:
    """For each hour, the kind and second of each alarm with one radar, and with two."""
    runs = states_of([block for hour in hours for block in views(seed, hour)], method)
    found = []
    for states in zip(runs[::2], runs[1::2], strict=True):
        cells = (alarms_of(states[:1]), alarms_of(states))
        found.append(
            tuple([(a.kind, a.raised_us // SECOND_US) for a in cell if a.priority != "low"] for cell in cells)
        )
    return found


def scores(trial: Trial) -> Iterator[Score]:
    found = {}
    for method in trial.methods:
        hours = range(trial.count(_HOURS if method == "default" else _PUBLISHED_HOURS))
        batches = trial.map(
            partial(watch, trial.seed, method), [hours[n : n + _BATCH] for n in hours[::_BATCH]]
        )
        found[method] = [hour for batch in batches for hour in batch]
    for place, (radars, days) in enumerate((("one radar", 10), ("two radars", 100))):
        kinds = {m: [kind for hour in found[m] for kind, _ in hour[place]] for m in found}
        false = {m: sum(kind in LIFE_ALARMS for kind in kinds[m]) for m in found}
        score, per = (
            partial(Score, "simulated", f"ordinary life, {radars}"),
            {m: 24 * days / len(found[m]) for m in found},
        )
        yield score("cell-hours", {m: len(found[m]) for m in found})
        yield score("false life alarms", false)
        yield score(f"in {days} cell-days", {m: false[m] * per[m] for m in found}, at_most=1)
        bound = {m: float(scipy.stats.gamma.ppf(0.95, false[m] + 1)) * per[m] for m in found}
        yield score("its upper 95 % bound", bound)
        yield score("technical alarms", {m: len(kinds[m]) - false[m] for m in found})
