"""A test's samples, from the archive or else from the broker."""

import time
from collections.abc import Callable
from contextlib import closing, suppress

from alerting.commissioning.recording import period_us
from alerting.commissioning.report import Report
from alerting.errors import Missing
from alerting.reports.archive import Archive
from cellwatch.archive import tables
from schemas import topics
from schemas.bus import Bus
from schemas.records import Frame

_DRAINED_S = 10  # with no record at all, the topics have been read to their ends
_GIVE_UP_S = 120  # other cells keep a topic busy for ever, though this one's sensor has died


def from_archive(archive: Archive, report: Report, note: Callable[[str], None]) -> dict[str, bytes]:
    samples = {}
    for sensor in report.sensors:
        with suppress(Missing):
            table = archive.table(report.cell, *period_us(report), "samples", sensor)
            samples[sensor] = table.body
            for problem in table.problems:
                note(problem)
    return samples


def from_broker(bus: Bus, report: Report) -> dict[str, bytes]:
    """It writes nothing and joins no group."""
    from_us, to_us = period_us(report)
    frames: dict[str, dict[tuple[str, int], Frame]] = {
        name: {} for name, kind in report.sensors.items() if kind
    }
    waiting, any_s = set(frames), time.monotonic()
    useful_s = any_s

    def is_ours(key: bytes | None) -> bool:
        nonlocal any_s
        any_s = time.monotonic()
        return key == report.cell.encode()

    names = sorted({topics.frames(report.sensors[sensor]).name for sensor in frames})
    with closing(bus.inbox(names, start="beginning", keep=is_ours)) as inbox:
        while waiting and time.monotonic() < min(any_s + _DRAINED_S, useful_s + _GIVE_UP_S):
            for frame in inbox.poll(0.2):
                if isinstance(frame, Frame) and frame.sensor in waiting:
                    useful_s = time.monotonic()
                    if frame.time_us >= to_us:
                        waiting.remove(frame.sensor)
                    elif frame.time_us >= from_us:
                        frames[frame.sensor][frame.stream, frame.sequence] = frame  # some come twice
    made = {
        sensor: tables.as_csv(tables.samples(sorted(found.values(), key=lambda frame: frame.time_us)))
        for sensor, found in frames.items()
    }
    return {sensor: table for sensor, table in made.items() if table.count(b"\n") >= 2}
