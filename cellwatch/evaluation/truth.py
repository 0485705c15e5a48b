"""A data set's truth.csv, and rows measured against it."""

import csv
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from cellwatch.offline import Row
from ingest.files.text import read_lines
from schemas.errors import InputError


@dataclass(frozen=True)
class Span:
    file: Path
    start_s: float
    end_s: float
    quantity: str
    value: str


def read_truth(folder: Path) -> list[Span]:
    path = folder / "truth.csv"
    lines = list(read_lines(path))
    separator = max(",;\t", key="".join(lines[:1]).count)  # as a spreadsheet saved it
    rows = csv.DictReader(["".join(lines[:1]).lower(), *lines[1:]], delimiter=separator)

    def number(text: str) -> str:
        return text.replace(",", ".")

    try:
        return [
            Span(
                folder / r["file"],
                float(number(r["start_s"])),
                float(number(r["end_s"])),
                r["quantity"],
                number(r["value"]) if separator != "," else r["value"],
            )
            for r in rows
            if any(r.values())
        ]
    except (AttributeError, KeyError, TypeError, ValueError, csv.Error):
        raise InputError(
            f"{path}, line {rows.line_num}: expected file,start_s,end_s,quantity,value"
        ) from None


@dataclass(frozen=True)
class RateError:
    mean: float | None
    """Mean absolute error over the seconds that have a rate."""
    coverage_percent: float | None


def rate_error(pairs: Sequence[tuple[float | None, float]]) -> RateError:
    """`pairs` has the given rate and the true rate of each second."""
    errors = [abs(given - true) for given, true in pairs if given is not None]
    return RateError(statistics.fmean(errors) if errors else None, percent(len(errors), len(pairs)))


def percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


def alarm_starts(rows: Iterable[Row], *kinds: str) -> list[int]:
    """The seconds in which an alarm of one of these kinds begins."""
    starts: list[int] = []
    before: set[str] = set()
    for row in rows:
        now = set(row.alarms).intersection(kinds)
        starts += [row.t] * len(now - before)
        before = now
    return starts
