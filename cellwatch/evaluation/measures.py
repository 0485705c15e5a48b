"""What the scores of every sensor are made of."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cellwatch.analysis.offline import Row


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
