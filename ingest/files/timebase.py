"""A table's time column, in whatever unit or spelling, as seconds since its first row."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import numpy as np

from ingest.files.layout import name_and_unit

UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|usecs?|micros|microseconds?",
    "ns": "ns|nanos|nanoseconds?",
}
_STEMS = "t|ts|time|times|timestamp|elapsed|elapsedtime|datetime|date|epoch|unixtime|zeit|temps|tiempo"
_CLOCK = re.compile(r"(?:(\d{1,2}):)?(\d{1,2}):(\d{2}(?:[.,]\d+)?) ?([AP]M)?")
_LOCAL_DATE = re.compile(r"(\d{1,4})[./-](\d{1,2})[./-](\d{1,4}),?[ T]+(.*)")
_DAY_S = 86_400
_YEAR_2001_S, _YEAR_2096_S = 1e9, 4e9  # since 1970
ROUNDING = 1.02  # steps of 0.143 s are 7 Hz
_CLOCK_CHANGES_S = (3600, -3600, 1800, -1800)  # Lord Howe Island moves its clocks by half an hour
_QUARTER_S = 900  # every zone changes its clocks on a quarter of an hour
_PAUSE_S = 60  # the longest gap in the samples across which a change is still recognised


def time_unit_of(header: str) -> str | None:
    """The unit that a time column's header states, "" if it states none, None for any other column."""
    name, bracketed = name_and_unit(header)
    for unit, spelling in _SPELLINGS.items():
        if re.fullmatch(f"({_STEMS})?(in)?({spelling})", name):
            return unit
        if re.fullmatch(_STEMS, name) and re.fullmatch(spelling, bracketed):
            return unit
    return (
        (bracketed if re.fullmatch("min|minutes?|h|hours?", bracketed) else "")
        if re.fullmatch(_STEMS, name)
        else None
    )


def infer_unit(values: Sequence[float], rates_hz: tuple[float, float]) -> str | None:
    """The unit of times that state none: by their size if they count from 1970, else by a plausible rate."""
    for unit, unit_s in UNITS_S.items():
        if _YEAR_2001_S < values[0] * unit_s < _YEAR_2096_S and unit != "s":
            return unit
    steps = np.diff(values)
    if not len(steps):
        return "s"
    if (steps == 1).all() and rates_hz[0] > 1:  # as likely a row number as milliseconds
        return None
    step = float(np.median(steps)) or float(steps.mean())
    return next(
        (
            u
            for u, unit_s in UNITS_S.items()
            if rates_hz[0] * step * unit_s / ROUNDING <= 1 <= rates_hz[1] * step * unit_s
        ),
        None,
    )


class Dates:
    """Reads dates and times of day, in order. Only their differences matter."""

    def __init__(self, note: Callable[[str], None] = lambda _: None) -> None:
        self._note = note
        self._local_s: float | None = None
        self._changes_s = 0
        self._origin: datetime | None = None
        self._day: tuple[int, ...] | None = None
        self._days_s = self._before_s = 0.0

    def seconds(self, cell: str) -> float:
        """Raises ValueError for anything else."""
        if _CLOCK.fullmatch(cell):
            return self._time_of_day(cell, ())
        try:
            moment = datetime.fromisoformat(cell.removesuffix(" UTC"))
        except ValueError:
            if match := _LOCAL_DATE.fullmatch(cell):
                return self._time_of_day(match[4], tuple(map(int, match.groups()[:3])))
            raise
        is_local = moment.tzinfo is None and not cell.endswith(" UTC")
        moment = moment.replace(tzinfo=moment.tzinfo or UTC)
        self._origin = self._origin or moment
        seconds = (moment - self._origin).total_seconds()
        return self._elapsed(seconds, moment.minute * 60 + moment.second, cell) if is_local else seconds

    def _elapsed(self, local_s: float, clock_s: float, cell: str) -> float:
        """Takes the start and the end of summer time out of a local time."""
        step_s, self._local_s = 0 if self._local_s is None else local_s - self._local_s, local_s
        for change_s in _CLOCK_CHANGES_S if abs(step_s) > _PAUSE_S else ():
            if int(clock_s) % _QUARTER_S <= step_s - change_s <= _PAUSE_S:
                self._changes_s += change_s
                self._note(
                    f"the clock goes {'forward' if change_s > 0 else 'back'} by {abs(change_s) // 60} minutes"
                    f" at {cell}, which is read as a change of summer time, with no time lost"
                )
        return local_s - self._changes_s

    def _time_of_day(self, text: str, day: tuple[int, ...]) -> float:
        """Whether 01/02 is January or February never matters: a recording passes midnight a day at a time."""
        match = _CLOCK.fullmatch(text)
        if match is None:
            raise ValueError(text)
        hours = int(match[1] or 0)
        if match[4]:
            hours = hours % 12 + 12 * (match[4] == "PM")
        clock_s = hours * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
        turn_s = _DAY_S if match[1] else 3600
        if clock_s < self._before_s - turn_s / 2:
            self._days_s += turn_s
        elif self._day not in (None, day):
            raise ValueError(text)
        self._day, self._before_s = day, clock_s
        return self._elapsed(self._days_s + clock_s, clock_s, text) if match[1] else self._days_s + clock_s
