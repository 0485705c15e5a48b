"""A report for people: as text, and as a page that needs no script and no other file."""

from datetime import timedelta, tzinfo
from html import escape
from typing import Any

from alerting.night.plot import legend, local, plot
from alerting.night.summary import Report

_CAUTION = "These figures describe movement and breathing as the sensors saw them. They are not sleep stages."
_STYLE = (
    "body{font:16px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:60rem;margin:1.5rem auto;"
    "padding:0 1rem}h1{margin-bottom:0}th,td{text-align:left;vertical-align:top;padding:.3rem 1.5rem .3rem 0;"
    "border-top:1px solid #ddd}table{border-collapse:collapse;width:100%}figure{margin:1.5rem 0;overflow-x:auto}"
    "figure>svg{min-width:40rem}ul{display:flex;flex-wrap:wrap;gap:0 1.2rem;list-style:none;padding:0}"
)
_MOST_LISTED = 12


def as_text(report: Report, zone: tzinfo | None = None) -> str:
    """Times are in `zone`, or in the machine's own."""
    lines = [f"{name:23}{value}" for name, value in _facts(report, zone)]
    lines += [f"{'' if n else 'Nursing log':23}{text}" for n, text in enumerate(_checks(report, zone))]
    return "\n".join([f"Night report for {report['cell']}, {_span(report, zone)}", *lines, _CAUTION])


def as_html(report: Report, zone: tzinfo | None = None) -> str:
    """Its one style element is for layout alone: the page and its plot can be read without it."""
    title = escape(f"Night report for {report['cell']}")
    rows = "".join(
        f'<tr><th scope="row">{name}</th><td>{escape(value)}</td></tr>'
        for name, value in _facts(report, zone)
    )
    checks = "<br>".join(map(escape, _checks(report, zone)))
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head><body><main><h1>{title}</h1>"
        f"<p>{escape(_span(report, zone))}</p><table>{rows}</table>"
        f"<figure>{plot(report, zone)}<figcaption><ul>{legend(report)}</ul></figcaption></figure>"
        f"{checks and f'<h2>Nursing log</h2><p>{checks}</p>'}"
        f"<p>{_CAUTION}</p></main></body></html>\n"
    )


def _span(report: Report, zone: tzinfo | None) -> str:
    start, end = local(report["start"], zone), local(report["end"], zone)
    if start.year == 1970:  # a recording, whose clock starts at 0
        return f"{_duration(round((end - start).total_seconds()))} from the start of the recording"
    return f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M %Z}"


def _facts(report: Report, zone: tzinfo | None) -> list[tuple[str, str]]:
    def listed(stretches: list[dict[str, Any]]) -> str:
        shown = [f"{_duration(s['duration_s'])} from {local(s['start'], zone):%H:%M}" for s in stretches]
        return ", ".join(shown[:_MOST_LISTED]) + (", ..." if len(shown) > _MOST_LISTED else "")

    def counted(stretches: list[dict[str, Any]]) -> str:
        return f"{len(stretches)}: {listed(stretches)}" if stretches else "none seen"

    seconds, restless, no_bed = report["seconds"], report["restless_percent"], "not measured in this cell"
    facts = [("Not monitored", _duration(seconds["not_monitored"]))]
    if seconds["not_monitored"] == sum(seconds.values()):
        facts = [("Not monitored", "the whole span: nothing is known about it")]
    else:
        facts += [
            ("Time in bed", no_bed if report["in_bed_s"] is None else _duration(report["in_bed_s"])),
            ("Exits", no_bed if report["exits"] is None else counted(report["exits"])),
            ("Restlessness", "no minute to judge" if restless is None else f"{restless:g} % of minutes"),
            (
                "Longest still stretch",
                listed([report["longest_still"]]) if report["longest_still"] else "none",
            ),
            ("Breathing", _rates(report["breathing"])),
        ]
    optional = (
        ("Heart", report["heart"] and _rates(report["heart"])),
        ("No breathing seen", seconds["no_breathing_seen"] and _duration(seconds["no_breathing_seen"])),
        ("Visits", report["visits"] and counted(report["visits"])),
        ("Vacant", seconds["vacant"] and _duration(seconds["vacant"])),
    )
    alarms = ", ".join(
        f"{kind.replace('_', ' ')} ({count} min)" for kind, count in report["alarm_minutes"].items()
    )
    return [
        *facts,
        *((name, value) for name, value in optional if value),
        ("Alarms", alarms or "none recorded"),
    ]


def _checks(report: Report, zone: tzinfo | None) -> list[str]:
    def line(check: dict[str, Any]) -> str:
        start = local(check["start"], zone)
        end = start + timedelta(seconds=check["duration_s"])
        return f"{start:%H:%M} to {end:%H:%M}  {', '.join(filter(None, (check['place'], check['status'])))}".strip()

    return list(map(line, report["checks"]))


def _rates(trend: dict[str, Any] | None) -> str:
    if trend is None:
        return "no rate measured"
    change = "" if trend["change_bpm_per_h"] is None else f", {trend['change_bpm_per_h']:+.1f} each hour"
    spread = f"{trend['lowest_bpm']:g} to {trend['highest_bpm']:g}, over {trend['minutes']} min"
    return f"{trend['median_bpm']:g} a minute ({spread}){change}"


def _duration(seconds: int) -> str:
    if seconds < 120:
        return f"{seconds} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"
