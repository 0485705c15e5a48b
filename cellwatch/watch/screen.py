"""A session, for a terminal."""

import math

from rich.console import Group
from rich.text import Text

from cellwatch.watch.session import SHOWN_S, Session
from schemas.records import SECOND_US

_ROWS = 8
_BARS = " ▁▂▃▄▅▆▇█"
_STYLES = {
    "well": "green",
    "warning": "bold yellow",
    "alarm": "bold white on red",
    "not_monitored": "bold magenta",
}


def status(session: Session, now_us: int) -> str:
    minutes, seconds = divmod(max(now_us - session.started_us, 0) // SECOND_US, 60)
    parts = [f"{minutes}:{seconds:02}"]
    if (counter := session.counter) is None:
        return f"{parts[0]}  waiting for the first data"
    parts += [counter.level.replace("_", " "), counter.state]
    for name, bpm in (("breathing", counter.breathing_bpm), ("heart", counter.heart_bpm)):
        parts.append(f"{name} {'-' if bpm is None else f'{bpm:.0f}/min'}")
    if counter.since_breath_s is not None:
        parts.append(f"last breath {counter.since_breath_s:.0f} s ago")
    return "  ".join(parts + [f"({sensor.detail})" for sensor in counter.sensors if sensor.detail])


def alarm_lines(session: Session) -> list[str]:
    return [f"ALARM {alarm.kind}: {alarm.detail}" for alarm in session.alarms.values()]


def picture(session: Session, now_us: int, width: int) -> Group:
    level = session.counter.level if session.counter else ""
    return Group(
        Text("\n".join(plot(session.waveform(now_us, width))), "cyan", no_wrap=True),
        Text(f"{SHOWN_S} s ago".ljust(width - 3) + "now", "dim"),
        Text(status(session, now_us), _STYLES.get(level, "")),
        *(Text(line, _STYLES["alarm"]) for line in alarm_lines(session)),
    )


def plot(values: list[float]) -> list[str]:
    seen = [value for value in values if math.isfinite(value)]
    low, high = min(seen, default=0), max(seen, default=0)
    eighths = [
        1 + round((value - low) / ((high - low) or 1) * (8 * _ROWS - 1)) if math.isfinite(value) else 0
        for value in values
    ]
    return ["".join(_BARS[min(max(n - 8 * row, 0), 8)] for n in eighths) for row in reversed(range(_ROWS))]
