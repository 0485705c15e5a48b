"""A nursing log: a table with a row for each time that staff looked in."""

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path

from alerting.night.summary import Check
from ingest.files.layout import Layout, name_and_unit
from ingest.files.rows import whole_rows
from ingest.files.text import Text
from schemas.errors import InputError
from schemas.records import SECOND_US

_NAMES = {
    "time": ("time", "timestamp", "datetime", "start"),
    "date": ("date",),
    "end": ("end",),
    "cell": ("cell", "room"),
    "place": ("place", "location"),
    "status": ("status", "activity"),
}
_MOMENT = re.compile(
    r"(?:(?P<a>\d{1,4})[-/.](?P<b>\d\d?)[-/.](?P<c>\d{1,4})[T, ]+)?(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_UNTIMED_S = 60  # either side of a time, since a log gives the minute at best and no length
_LONGEST = timedelta(hours=12)

Row = dict[str, str]


def read_checks(
    path: Path, cell: str | None, start_us: int, end_us: int, note: Callable[[str], None]
) -> list[Check]:
    """Those that touch the span. `cell` is None for a recording. Times are local unless they name a zone."""
    rows = dict(_rows(path))
    cells = {row["cell"] for row in rows.values() if "cell" in row}
    if cell is None and len(cells) > 1:
        raise InputError(f"{path}: has several cells, and a recording names none. Keep one cell's rows")
    moments = {number: _with_date(row) for number, row in rows.items()}
    since = datetime.fromtimestamp(start_us / SECOND_US - _UNTIMED_S)
    day_first, checks = _is_day_first(path, moments), []
    for number, row in rows.items():
        if cell and row.get("cell", cell).casefold() != cell.casefold():
            continue
        try:
            if end_us - start_us > 86_400 * SECOND_US and not _parts(moments[number])["a"]:
                raise ValueError("a report of more than a day needs dates")
            first_s, last_s = _span_s(moments[number], row.get("end"), since, day_first)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        check = Check(
            round(first_s * SECOND_US), round(last_s * SECOND_US), row.get("place"), row.get("status")
        )
        if check.start_us < end_us and check.end_us > start_us:
            checks.append(check)
    if not checks:
        note(f"{path}: none of its {len(rows)} rows is for this cell and this span")
    return sorted(checks, key=lambda check: check.start_us)


def _rows(path: Path) -> Iterator[tuple[int, Row]]:
    """By line, under our names."""
    lines = iter([row for batch in whole_rows(path, Text(path).batches()) for row in batch.with_data()])
    for _, line in lines:
        found = [(layout, _columns(layout.split(line[:1000]))) for layout in map(Layout, ",;\t")]
        layout, columns = max(found, key=lambda pair: len(pair[1]))
        if "time" in columns:
            break
    else:
        raise InputError(f"{path}, line 1: no header with a column called time or timestamp")
    for number, line in lines:
        cells = layout.split(line)
        row = {
            name: " ".join(cells[column].split()) for name, column in columns.items() if column < len(cells)
        }
        if missing := [name for name in ("time", "date", "cell") if name in columns and not row.get(name)]:
            raise InputError(f"{path}, line {number}: the {missing[0]} is missing")
        yield number, {name: text for name, text in row.items() if text}


def _columns(header: list[str]) -> dict[str, int]:
    names = [name_and_unit(name)[0] for name in header]
    return {
        ours: names.index(name) for ours, known in _NAMES.items() for name in reversed(known) if name in names
    }


def _with_date(row: Row) -> str:
    """A spreadsheet keeps a date as its midnight. A time that has a date of its own needs none."""
    own = _MOMENT.fullmatch(row["time"])
    day = "" if own and own["a"] else re.sub(r"[T ]0?0:00(:00)?$", "", row.get("date", ""))
    return f"{day} {row['time']}".strip()


def _parts(text: str) -> re.Match[str]:
    if (parts := _MOMENT.fullmatch(text)) is None:
        raise ValueError(f"{text[:40]!r} is not a time such as 2030-01-31 21:15")
    return parts


def _is_day_first(path: Path, moments: dict[int, str]) -> bool:
    """As the file's own dates prove. With dots, the day always comes first."""
    dated = {
        n: p for n, text in moments.items() if (p := _MOMENT.fullmatch(text)) and len(p["a"] or "1970") <= 2
    }
    if any(int(parts["a"]) > 12 or parts[0][parts.end("a")] == "." for parts in dated.values()):
        return True
    doubtful = [number for number, parts in dated.items() if int(parts["a"]) != int(parts["b"])]
    if doubtful and not any(int(parts["b"]) > 12 for parts in dated.values()):
        raise InputError(
            f"{path}, line {doubtful[0]}: {moments[doubtful[0]]} may begin with the day or the month."
            " Write dates as 2030-01-31"
        )
    return False


def _span_s(start: str, end: str | None, since: datetime, day_first: bool) -> tuple[float, float]:
    first = _moment(start, since, day_first)
    if not end:
        return first.timestamp() - _UNTIMED_S, first.timestamp() + _UNTIMED_S
    last = _moment(end, first, day_first)
    if not timedelta() <= last - first <= _LONGEST:
        raise ValueError("a visit must end after it starts, and within 12 hours")
    return first.timestamp(), max(last.timestamp(), first.timestamp() + _UNTIMED_S)


def _moment(text: str, since: datetime, day_first: bool) -> datetime:
    """In local time. Without a date it is the first such time from `since` on."""
    parts = _parts(text)
    hours, rest = parts["clock"].split(":", 1)
    hour = int(hours) % 12 + 12 * (parts["half"].upper() == "PM") if parts["half"] else int(hours)
    clock, day = (
        time.fromisoformat(f"{hour:02}:{rest}{(parts['zone'] or '').upper().replace('UTC', 'Z')}"),
        since.date(),
    )
    if parts["a"]:
        a, b, c = (int(parts[name]) for name in "abc")
        day = (
            date(a, b, c)
            if len(parts["a"]) == 4
            else date(2000 + c % 100, *((b, a) if day_first else (a, b)))
        )
    moment = datetime.combine(day, clock).astimezone().replace(tzinfo=None)
    return moment if parts["a"] else since + (moment - since) % timedelta(days=1)
