"""A report's minutes as SVG. It is written by hand so that the alerting role need not load a plotting library."""

import math
from collections.abc import Iterator
from datetime import datetime, tzinfo
from html import escape
from itertools import groupby

from alerting.night.summary import Report

# Bottom to top. Okabe and Ito's colours, which the colour-blind can tell apart.
STATES = {
    "motion": ("Moving", "#e69f00"),
    "no_breathing_seen": ("No breathing seen", "#d55e00"),
    "still": ("Still", "#56b4e9"),
    "visit": ("Visit", "#cc79a7"),
    "out_of_bed": ("Out of bed", "#009e73"),
    "vacant": ("Vacant", "#e4e4e4"),
    "not_monitored": ("Not monitored", "#555555"),
}
_WIDTH, _LEFT, _RIGHT, _PANEL, _GAP = 900, 44, 24, 100, 38


def local(text: str, zone: tzinfo | None) -> datetime:
    return datetime.fromisoformat(text).astimezone(zone)


def plot(report: Report, zone: tzinfo | None) -> str:
    minutes = report["minutes"]
    step = (_WIDTH - _LEFT - _RIGHT) / len(minutes)
    parts, top = [_text(_LEFT, 14, "Each minute, by its seconds"), *_states(report, step, 22)], 22 + _PANEL
    if report["alarm_minutes"]:
        parts += [_text(_LEFT - 6, top + 14, "Alarm", "end"), *_alarms(report, step, top + 5)]
        top += 16
    for key, title in (("breathing", "Breaths a minute"), ("heart", "Heartbeats a minute")):
        if report[key]:
            parts += [_text(_LEFT, top + _GAP - 10, title), *_rates(report, key, step, top + _GAP)]
            top += _GAP + _PANEL
    every = next((n for n in (1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720) if n * step > 70), 1440)
    for number, minute in enumerate(minutes):
        moment, x = local(minute["start"], zone), _LEFT + number * step
        if (moment.hour * 60 + moment.minute) % every == 0:
            label = f"{moment:%a %H:%M}" if len(minutes) > 1440 else f"{moment:%H:%M}"
            parts += [f'<path d="M{x:.1f} {top}v5" stroke="#555"/>', _text(x, top + 18, label, "middle")]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {top + 26}" role="img" font-size="12"'
        f' aria-label="States and rates of {escape(report["cell"])}, minute by minute">{"".join(parts)}</svg>'
    )


def legend(report: Report) -> str:
    return "".join(
        f'<li><svg width="12" height="12" aria-hidden="true">'
        f'<path d="M0 0h12v12H0z" fill="{colour}"/></svg> {label}</li>'
        for name, (label, colour) in STATES.items()
        if report["seconds"][name]
    )


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="#222">{text}</text>'


def _states(report: Report, step: float, top: float) -> Iterator[str]:
    shapes: dict[str, list[str]] = {name: [] for name in STATES}
    x: float = _LEFT
    for seconds, same in groupby(minute["seconds"] for minute in report["minutes"]):
        width, y = step * len(list(same)), top + _PANEL
        for name in (name for name in STATES if name in seconds):
            y -= (height := seconds[name] * _PANEL / 60)
            shapes[name].append(f"M{x:.2f} {y:.1f}h{width:.2f}v{height:.1f}h-{width:.2f}z")
        x += width
    for name, parts in shapes.items():
        if parts:
            yield f'<path class="{name}" d="{"".join(parts)}" fill="{STATES[name][1]}"/>'


def _alarms(report: Report, step: float, top: float) -> Iterator[str]:
    x: float = _LEFT
    for kinds, same in groupby(minute["alarms"] for minute in report["minutes"]):
        width = step * len(list(same))
        if kinds:
            title = f"<title>{escape(', '.join(kinds))}</title>"
            yield f'<rect x="{x:.1f}" y="{top}" width="{max(width, 2):.1f}" height="10" fill="#b00020">{title}</rect>'
        x += width


def _rates(report: Report, key: str, step: float, top: float) -> Iterator[str]:
    """The line breaks wherever a minute has no rate."""
    low, high = (
        4 * math.floor(report[key]["lowest_bpm"] / 4 - 0.1),
        4 * math.ceil(report[key]["highest_bpm"] / 4 + 0.1),
    )

    def height(rate: float) -> float:
        return top + _PANEL * float(high - rate) / float(high - low)

    for rate in (low, (low + high) // 2, high):
        yield f'<path d="M{_LEFT} {height(rate):.1f}H{_WIDTH - _RIGHT}" stroke="#ddd"/>'
        yield _text(_LEFT - 6, height(rate) + 4, str(rate), "end")
    line, joined = [], False
    for number, minute in enumerate(report["minutes"]):
        if (rate := minute[f"{key}_bpm"]) is not None:
            line.append(f"{'L' if joined else 'M'}{_LEFT + (number + 0.5) * step:.1f} {height(rate):.1f}h0")
        joined = rate is not None
    style = 'fill="none" stroke="#0072b2" stroke-width="2" stroke-linecap="round" stroke-linejoin="round"'
    yield f'<path class="{key}" d="{"".join(line)}" {style}/>'
