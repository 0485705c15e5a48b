"""A black box for people: one page that needs no script and no other file."""

import base64
import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from html import escape

import numpy as np
from numpy.typing import NDArray

from cellwatch.analysis.chart import Chart
from cellwatch.archive.box import BlackBox
from cellwatch.archive.container import alarm_id
from cellwatch.archive.setup import CellSetup
from cellwatch.archive.timeline import rows
from schemas.records import SECOND_US, Alarm, Alert, Counter, Features, Frame, iso_time

_GAP_US = 10 * SECOND_US
_FEWEST_PIXELS = 32  # so many channels are pixels or range bins, all in one unit
_STYLE = (
    "body{font:15px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:68rem;margin:1.5rem auto;"
    "padding:0 1rem}table{border-collapse:collapse;width:100%}th,td{text-align:left;vertical-align:top;"
    "padding:.3rem 1rem .3rem 0;border-top:1px solid #ddd}td:first-child{white-space:nowrap}img{width:100%}"
    ".problem{background:#fff3cd;padding:.5rem 1rem}pre{white-space:pre-wrap}"
)


def report(box: BlackBox) -> str:
    pin, setup = box.pin, box.setup()
    title = f"Black box: {pin.kind.replace('_', ' ')} in {pin.cell}"
    picture = base64.b64encode(_chart(box).render("png")).decode()
    problems = list(box.problems)
    if box.exported_us < pin.to_us:
        problems.append(f"Exported early: the box runs until {_time(pin.to_us)}. Export it again after that.")
    parts = [
        f"<h1>{escape(title)}</h1>",
        *(f'<p class="problem">{escape(problem)}</p>' for problem in problems),
        _table((), _facts(box, setup)),
        "<h2>What the sensors saw, and what was made of it at the time</h2>",
        f'<img alt="Signals, states, rates and alarms" src="data:image/png;base64,{picture}">',
        "<h2>Alarms and staff actions</h2>",
        _table(("Time (UTC)", "From the alarm", "What", "Who", "Details"), _events(box)),
        "<h2>Sensors</h2>",
        _table(("Sensor", "Kind", "Method", "Calibrated", "No samples (UTC)"), _sensors(box, setup)),
        f"<details><summary>All settings</summary><pre>{escape(setup.model_dump_json(indent=2) if setup else '')}",
        "</pre></details><p>cellwatch supports staff rounds, and is not a certified medical device.</p>",
    ]
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>{''.join(parts)}</body></html>\n"
    )


def _time(time_us: int) -> str:
    return f"{iso_time(time_us)[:19].replace('T', ' ')} UTC"


def _table(headings: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>" if cells else ""

    return f"<table>{line('th', headings)}{''.join(line('td', cells) for cells in lines)}</table>"


def _chart(box: BlackBox) -> Chart:
    chart = Chart("", box.start_us)
    for record in box.records:
        if isinstance(record, Frame | Features):
            chart.add_signal(record)
    for frame in _changes(record for record in box.records if isinstance(record, Frame)):
        chart.add_signal(frame)
    for row in rows(box.records, box.start_us):
        chart.add(row)
    return chart


def _changes(frames: Iterable[Frame]) -> Iterator[Frame]:
    """How much a picture changes from sample to sample. Its waveform has gaps just when someone moves."""
    last: dict[tuple[str, int], NDArray[np.float32]] = {}
    for frame in frames:
        if frame.samples and len(frame.channels) >= _FEWEST_PIXELS:
            with suppress(ValueError):
                key, (_, samples) = (frame.sensor, len(frame.channels)), frame.unpack()
                steps = np.diff(samples, axis=0, prepend=last.get(key, samples[:1]))
                last[key] = samples[-1:]
                change = np.abs(steps).mean(axis=1).astype("<f4")
                yield replace(frame, channels=["change"], samples=change.tobytes())


def _facts(box: BlackBox, setup: CellSetup | None) -> Iterator[tuple[str, str]]:
    pin = box.pin
    if setup:
        yield "Place", ", ".join(filter(None, (setup.site, setup.unit, pin.cell)))
    alarm = next((r for r in box.records if isinstance(r, Alarm | Alert) and alarm_id(r) == pin.alarm), None)
    yield "Raised", f"{_time(pin.raised_us)}. {alarm.detail if alarm else ''}"
    counters = [r for r in box.records if isinstance(r, Counter) and r.time_us <= pin.raised_us]
    for counter in counters[-1:]:
        yield (
            "Profile",
            f"{counter.profile}: warning at {counter.warning_s:g} s, alarm at {counter.alarm_s:g} s",
        )
    own = [entry for entry in box.journal if entry["alarm"] == pin.alarm]
    for name, type in (("Acknowledged", "alarm.acknowledged"), ("Checked in person", "alarm.closed")):
        entry = next((entry for entry in own if entry["type"] == type), None)
        if entry is None:
            yield name, "not in the journal"
        else:
            outcome = f"; outcome: {entry['data']['outcome']}" if entry["data"].get("outcome") else ""
            yield (
                name,
                f"after {(entry['time_us'] - pin.raised_us) / SECOND_US:.0f} s, by {entry['actor']}{outcome}",
            )
    yield "Covers", f"{_time(pin.from_us)} to {_time(pin.to_us)}"
    yield "Alarm id", pin.alarm
    yield "Exported", _time(box.exported_us) + (f"; recorded by cellwatch {setup.release}" if setup else "")


def _events(box: BlackBox) -> Iterator[Sequence[str]]:
    for entry in box.journal:
        data, seconds = entry["data"], round((entry["time_us"] - box.pin.raised_us) / SECOND_US)
        told = [
            str(data[key])
            for key in ("kind", "route", "profile", "outcome", "reason", "note", "cause")
            if data.get(key)
        ]
        offset = f"{'-' if seconds < 0 else '+'}{abs(seconds) // 60}:{abs(seconds) % 60:02}"
        yield _time(entry["time_us"])[:-4], offset, entry["type"], entry["actor"] or "", "; ".join(told)


def _sensors(box: BlackBox, setup: CellSetup | None) -> Iterator[Sequence[str]]:
    for name, sensor in setup.sensors.items() if setup else ():
        times_us = [r.time_us for r in box.records if isinstance(r, Frame) and r.sensor == name and r.samples]
        edges_us = [box.pin.from_us, *times_us, min(box.pin.to_us, box.exported_us)]
        gaps = [
            f"{iso_time(start)[11:19]} to {iso_time(end)[11:19]}"
            for start, end in itertools.pairwise(edges_us)
            if end - start > _GAP_US
        ]
        yield (
            name,
            sensor.kind,
            sensor.method,
            "yes" if sensor.calibration else "no",
            ", ".join(gaps) or "no gaps",
        )
