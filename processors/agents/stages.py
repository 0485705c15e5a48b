"""What the two agents do with a record, and when they save. Free of Faust, so that it tests without Kafka.

The order that makes a crash harmless:

1. Each record of a batch is processed, and the state is queued for the table if it is due.
2. The batch's results are queued for publishing, and then its records are acknowledged (`batches.py`).
3. Before Faust commits offsets, the queue is flushed (`app.py`).

A crash can therefore repeat records, which change nothing the second time, or lose the state since the
last write. That write is at most two seconds old once a pause is under way, alarm ids come from the data, and
open alarms are published again every few seconds.
"""

import hashlib
import json
import math
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from processors.agents.saved import Cache, Table
from processors.cell.monitor import CellMonitor
from processors.cell.settings import SETTINGS
from processors.processor import Memory, Method
from processors.together import Work, alone, together
from processors.track import Output, Track
from schemas.profiles import PROFILES
from schemas.records import OVERLOADED, SECOND_US, Alarm, Command, Counter, Frame, Rates, Record, State

MEMORY_VERSION = 1
_PRESENT_US = 120 * SECOND_US  # enough to judge the present under any profile; older frames must not delay it
_CAUGHT_UP_US = 10 * SECOND_US
_SAVE_MEMORY_US = 20 * SECOND_US


@dataclass(frozen=True)
class SensorPlan:
    kind: str
    method_name: str
    method: Method
    options: Mapping[str, Any]
    calibration: Memory | None = None
    """What the processor knows before it has seen anything."""

    @cached_property
    def label(self) -> dict[str, Any]:
        """Saved memory is used only under the same label, so a new calibration replaces what was learned."""
        label = {"version": MEMORY_VERSION, "method": f"{self.kind}/{self.method_name}"}
        if self.calibration:
            label["calibration"] = hashlib.sha256(json.dumps(self.calibration).encode()).hexdigest()[:16]
        return label


@dataclass(frozen=True)
class CellPlan:
    profile: str
    sensors: Mapping[str, SensorPlan]


def _begins_or_ends(record: Record) -> bool:
    return isinstance(record, Alarm) and (not record.active or record.time_us == record.raised_us)


def is_urgent(record: Record) -> bool:
    """Whether it begins or ends a life alarm, or may complete one, and so should not wait to fill a request."""
    if isinstance(record, Alarm):
        return record.life and _begins_or_ends(record)
    if not isinstance(record, State) or record.state != "concern" or record.last_breath_us is None:
        return False
    pause_s = (record.time_us - record.last_breath_us) / SECOND_US
    return any(0 <= pause_s - profile.alarm_s <= SETTINGS.twitch_hold_s for profile in PROFILES.values())


class SensorStage:
    """Frames to features, states and rates. A frame that comes back out is for the backlog."""

    def __init__(self, cells: Mapping[str, CellPlan], table: Table) -> None:
        self._cells, self._tracks = cells, Cache[Track](table)
        self._behind: set[str] = set()
        self.is_overloaded = False
        self.left_out: Container[str] = ()
        """Cells whose frames are not judged, so that the others' are in time."""

    def set_cells(self, cells: Mapping[str, CellPlan]) -> None:
        self._tracks.forget(
            f"{cell}/{sensor}"
            for cell, before in self._cells.items()
            for sensor, plan in before.sensors.items()
            if cell not in cells or cells[cell].sensors.get(sensor) != plan
        )
        self._cells = cells

    def handle(self, frame: Record, _partition: int, now_us: int) -> Iterable[Record]:
        return alone(self._work(frame, now_us, lambda: None))

    def handle_all(
        self, frames: Sequence[Record], now_us: int, turn_to: Callable[[int], None]
    ) -> list[Iterable[Record] | Exception]:
        """What `handle` gives or raises for each, with the sensors run together.

        `turn_to` is told a frame's place in `frames` before the table is written for it.
        """
        results: list[Iterable[Record] | Exception] = [()] * len(frames)
        places: dict[object, list[int]] = {}
        for place, frame in enumerate(frames):
            places.setdefault((frame.cell, frame.sensor) if isinstance(frame, Frame) else place, []).append(
                place
            )

        def in_turn(own: list[int]) -> Work[None]:
            for place in own:
                try:
                    results[place] = yield from self._work(frames[place], now_us, partial(turn_to, place))
                except Exception as error:
                    results[place] = error

        together([in_turn(own) for own in places.values()], extras=not self.is_overloaded)
        return results

    def _work(self, frame: Record, now_us: int, before_saving: Callable[[], None]) -> Work[Iterable[Record]]:
        if not isinstance(frame, Frame):
            raise ValueError(f"a {type(frame).__name__} does not belong on a frames topic")
        cell = self._cells.get(frame.cell)
        plan = cell.sensors.get(frame.sensor) if cell else None
        if plan is None or plan.kind != frame.kind:
            raise ValueError(
                f"the site file has no {frame.kind} sensor {frame.sensor!r} in cell {frame.cell!r}"
            )
        key = f"{frame.cell}/{frame.sensor}"
        if now_us - frame.time_us > _PRESENT_US:
            self._behind.add(key)
            return [frame]
        # The backlog also gets the way back to the present, or an arrest across the join would be cut in two.
        late: list[Record] = [frame] if key in self._behind else []
        if now_us - frame.time_us < _CAUGHT_UP_US:
            self._behind.discard(key)
        if frame.cell in self.left_out:
            return [*late, _not_judged(frame)]
        label = plan.label

        def build(saved: dict[str, Any] | None) -> Track:
            usable = saved is not None and label.items() <= saved.items()
            return Track(
                plan.method, plan.options, saved["memory"] if saved and usable else deepcopy(plan.calibration)
            )

        track = self._tracks.get(key, build)
        outputs = yield from track.work(frame)
        before_saving()
        self._tracks.save(key, lambda: label | {"memory": track.memory()}, frame.time_us, _SAVE_MEMORY_US)
        return late + [record for each in outputs for record in (_lean(each) if self.is_overloaded else each)]


def _not_judged(frame: Frame) -> State:
    return State(
        cell=frame.cell,
        sensor=frame.sensor,
        kind=frame.kind,
        time_us=frame.time_us,
        state="unknown",
        health="offline",
        detail=OVERLOADED,
        quality=0,
        sees_breathing=False,
    )


def _lean(output: Output) -> tuple[State, Rates]:
    _, state, rates = output
    return (
        state if state.detail else replace(state, detail=OVERLOADED),
        rates if rates.heart_bpm else replace(rates, heart_reason=OVERLOADED),
    )


class CellStage:
    """States, commands and ticks to counters and alarms."""

    def __init__(
        self, cells: Mapping[str, CellPlan], table: Table, partition_of: Callable[[str], int]
    ) -> None:
        self._cells, self._monitors, self._partition_of = cells, Cache[CellMonitor](table), partition_of
        self.set_cells(cells)

    def set_cells(self, cells: Mapping[str, CellPlan]) -> None:
        self._monitors.forget(self._cells.keys() - cells.keys())
        self._monitors.forget(
            [c for c in cells if self._cells.get(c, cells[c]) != cells[c]], CellMonitor.save
        )
        self._cells = cells
        self._by_partition: dict[int, set[str]] = {}
        for cell in cells:
            self._by_partition.setdefault(self._partition_of(cell), set()).add(cell)

    def by_need(self, partitions: Iterable[int]) -> list[str]:
        """Their cells: first those in a pause or an alarm, then by the strictness of their profiles."""

        def need(cell: str) -> tuple[bool, float]:
            monitor = self._monitors.peek(cell)
            return monitor.need() if monitor else (True, math.inf)

        return sorted(sorted(c for each in partitions for c in self._by_partition.get(each, ())), key=need)

    def handle(self, record: Record, partition: int, now_us: int) -> Iterable[Record]:
        if not isinstance(record, (State, Command)):
            raise ValueError(f"a {type(record).__name__} does not belong on this topic")
        here = self._by_partition.get(partition, ())
        if isinstance(record, Command) and record.action == "tick":
            return [out for cell in here for out in self._run(cell, None, now_us)]
        if record.cell not in self._cells:
            raise ValueError(f"the site file has no cell {record.cell!r}")
        if record.cell not in here:
            raise ValueError("on the wrong partition: key it by the cell id, with the murmur2 partitioner")
        return self._run(record.cell, record, now_us)

    def _run(self, cell: str, record: State | Command | None, now_us: int) -> list[Counter | Alarm]:
        plan = self._cells[cell]
        monitor = self._monitors.get(
            cell, lambda saved: CellMonitor(cell, plan.sensors, plan.profile, now_us, saved)
        )
        if isinstance(record, State):
            outputs = monitor.on_state(record, now_us)
        else:
            outputs = monitor.on_command(record, now_us) if record else monitor.on_tick(now_us)
        if outputs:
            every_us = round(monitor.save_every_s() * SECOND_US)
            changed = isinstance(record, Command) or any(map(_begins_or_ends, outputs))
            self._monitors.save(cell, monitor.save, now_us, 0 if changed else every_us)
        return outputs
