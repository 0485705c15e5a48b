"""Runs a cell's recorded frames and orders through the workers' own stages again, on the data's clock."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from cellwatch.archive.container import Kept, Settings
from cellwatch.archive.setup import CellSetup, Change
from processors.agents.stages import CellStage, SensorStage
from schemas.errors import InputError
from schemas.records import SECOND_US, Command, Counter, Frame, Rates, Record, State
from schemas.topics import SPOOLED

RUN_UP_US = 120 * SECOND_US  # a method that starts in a pause has no breath to count from, and may alarm
_OPENING_US = 20 * SECOND_US  # holds a counter, and a state from every sensor that is sending
_GAP_STEPS = 1.5  # more than jitter: samples are missing there
_MOST_NOTES = 10

Input = Settings | Frame | Command


def span_us(frame: Frame) -> int:
    """From its first sample to its last, without unpacking it."""
    return int.from_bytes(frame.offsets_us[-4:], "little")


def inputs(records: Iterable[Kept]) -> Iterator[tuple[int, Input]]:
    """What a worker was given, each with the time at which it was complete, in that order."""
    waiting: list[tuple[int, int, Input]] = []
    for number, record in enumerate(_from_a_standing_start(iter(records))):
        if isinstance(record, Frame):
            frame = replace(record, stream=record.stream.removesuffix(SPOOLED))
            heapq.heappush(waiting, (record.time_us + span_us(record), number, frame))
        elif isinstance(record, Settings | Command):
            heapq.heappush(waiting, (record.time_us, number, record))
        while waiting and waiting[0][0] < record.time_us:
            yield heapq.heappop(waiting)[::2]
    yield from (entry[::2] for entry in sorted(waiting))


def _from_a_standing_start(records: Iterator[Kept]) -> Iterator[Kept]:
    """A stretch starts in mid-stream: give it the orders that stood, and the worker's own second boundaries."""
    opening: list[Kept] = []
    start_us = None
    for record in records:
        opening.append(record)
        if not isinstance(record, Settings):
            start_us = start_us or record.time_us
            if record.time_us - start_us > _OPENING_US:
                break
    # States of other health may come from an adapter's report, at any time.
    beats = {
        s.sensor: s.time_us
        for s in reversed(opening)
        if isinstance(s, State) and s.health in ("ok", "starting")
    }
    counter = next((record for record in opening if isinstance(record, Counter)), None)
    for record in itertools.chain(opening, records):
        if counter and not isinstance(record, Settings):
            cell, time_us = counter.cell, record.time_us
            yield Command(cell=cell, action="set_profile", time_us=time_us, profile=counter.profile)
            if counter.vacant_until_us:
                yield Command(
                    cell=cell, action="confirm_vacant", time_us=time_us, until_us=counter.vacant_until_us
                )
            counter = None
        if isinstance(record, Frame) and record.sensor in beats and record.offsets_us:
            if first := _from_next_beat(record, beats[record.sensor]):
                del beats[record.sensor]
                yield first
        else:
            yield record


def _from_next_beat(frame: Frame, beat_us: int) -> Frame | None:
    """Seconds count from the first sample, so that one is moved back, by less than a sample, onto the boundary."""
    try:
        times_us, samples = frame.unpack()
    except ValueError:
        return None
    start_us = beat_us + int(times_us[-1] - beat_us) // SECOND_US * SECOND_US
    start_us = min(start_us, frame.time_us + (beat_us - frame.time_us) % SECOND_US)
    first = int(times_us.searchsorted(start_us))
    step_us = float(np.diff(times_us).max()) if len(times_us) > 1 else SECOND_US
    if times_us[first] - start_us > _GAP_STEPS * step_us:
        return None
    offsets_us = np.r_[0, times_us[first + 1 :] - start_us].astype("<u4")
    return replace(
        frame, time_us=start_us, offsets_us=offsets_us.tobytes(), samples=samples[first:].tobytes()
    )


def rerun(records: Iterable[Kept], change: Change, note: Callable[[str], None]) -> Iterator[Record]:
    """Features, states, rates, alarms and counters, as a worker would publish them."""
    sensors, cell = SensorStage({}, {}), CellStage({}, {}, lambda _: 0)
    tick_us, refused = None, set[str]()
    for now_us, given in inputs(records):
        if isinstance(given, Settings):
            plans = {given.cell: change.plan(CellSetup.parse(given.setup))}
            sensors.set_cells(plans)
            cell.set_cells(plans)
            continue
        while (tick_us := tick_us or now_us + SECOND_US) < now_us:
            yield from cell.handle(Command(cell="", action="tick", time_us=tick_us), 0, tick_us)
            tick_us += SECOND_US
        try:
            if isinstance(given, Frame):
                yield from _judge(given, now_us, sensors, cell)
            elif not (change.profile and given.action == "set_profile"):
                yield from cell.handle(given, 0, now_us)
        except InputError:
            raise
        except Exception as error:  # a worker sends such a record to the dead letters, and goes on
            if len(refused) < _MOST_NOTES and str(error) not in refused:
                refused.add(str(error))
                note(f"a {type(given).__name__.lower()} was left out: {error}")


def _judge(frame: Frame, now_us: int, sensors: SensorStage, cell: CellStage) -> Iterator[Record]:
    """Each second's counter follows that second's rates."""
    results: Iterable[Record] = ()
    for record in sensors.handle(frame, 0, frame.time_us):
        yield record
        if isinstance(record, State):
            results = cell.handle(record, 0, now_us)
        elif isinstance(record, Rates):
            yield from results
