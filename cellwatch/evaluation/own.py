"""Scores any folder of recordings against its truth.csv."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cellwatch.analysis.offline import Row
from cellwatch.evaluation.measures import percent, rate_error
from cellwatch.evaluation.truth import Span, read_truth
from processors.cell.alarms import TECHNICAL_KINDS
from schemas.errors import InputError

_RATES = {"breathing_bpm": "breathing", "heart_bpm": "heart"}
# What counts as right. Most sensors cannot tell an empty room from a breath hold.
_STATES = {
    "still": ("still",),
    "motion": ("motion",),
    "breath_hold": ("concern",),
    "convulsion": ("convulsion",),
    "empty": ("empty", "concern"),
}
_ALARMS = {"breath_hold": "no_breathing", "convulsion": "convulsion"}
_GRACE_S = 10  # for an alarm to follow its cause
_SHORTEST_CONVULSION_S = 30  # methods wait some tens of seconds, to tell one from scratching


def marks(folder: Path, note: Callable[[str], None]) -> dict[Path, list[Span]]:
    """By file. Raises InputError for a row that could only be scored wrongly."""
    path, by_file, unknown = folder / "truth.csv", defaultdict(list), set()
    for number, span in enumerate(read_truth(folder), 1):
        if span.quantity not in (*_RATES, "state"):
            unknown.add(span.quantity)
        elif cause := _fault(span):
            raise InputError(f"{path}, row {number}: {cause}")
        else:
            by_file[span.file].append(span)
    if unknown:
        note(f"{path}: not scored: {', '.join(sorted(unknown))}")
    if not by_file:
        raise InputError(f"{path}: no row has the quantity state, {' or '.join(_RATES)}")
    return by_file


def _fault(span: Span) -> str | None:
    if not span.file.exists():
        return f"there is no file {span.file}"
    if not 0 <= span.start_s < span.end_s < math.inf:
        return "start_s must be 0 or more, and end_s greater"
    if span.quantity == "state":
        return (
            None
            if span.value in _STATES
            else f"unknown state {span.value!r}; choose from {', '.join(_STATES)}"
        )
    try:
        return None if 0 <= float(span.value) < math.inf else f"{span.value} is not a rate"
    except ValueError:
        return f"{span.value!r} is not a rate"


def _error_of(rate: str) -> str:
    return f"{_RATES[rate]}: mean error, a minute"


@dataclass
class Tally:
    """One method's results over all files."""

    alarm_s: float
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    pairs: dict[str, list[tuple[float, float]]] = field(default_factory=lambda: defaultdict(list))
    """The given and the true rate of each second that has both, by the measure that they make."""
    delays_s: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))

    def add(self, rows: Iterable[Row], spans: Sequence[Span]) -> int:
        """One file. Returns its length in seconds."""
        ahead, under_way = sorted(spans, key=lambda span: -span.start_s), list[Span]()
        starts: list[tuple[int, str]] = []
        length_s, before = 0, set[str]()
        for row in rows:
            while ahead and ahead[-1].start_s < row.t:
                under_way.append(ahead.pop())
            under_way = [span for span in under_way if row.t <= span.end_s]
            for span in under_way:
                self._second(row, span)
            starts += [(row.t, kind) for kind in set(row.alarms) - before - TECHNICAL_KINDS]
            length_s, before = row.t, set(row.alarms)
        self._alarms(starts, spans)
        return length_s

    def _second(self, row: Row, span: Span) -> None:
        name = span.value if span.quantity == "state" else span.quantity
        self.counts[name, "seconds"] += 1
        if span.quantity == "state":
            self.counts[name, "judged"] += row.state != "unknown"
            self.counts[name, "right"] += row.state in _STATES[name]
            self.counts[name, "rated"] += row.breathing_bpm is not None or row.heart_bpm is not None
        elif (rate := getattr(row, name)) is not None:
            self.counts[name, "rated"] += 1
            self.pairs[_error_of(name)].append((rate, float(span.value)))

    def _alarms(self, starts: Sequence[tuple[int, str]], spans: Sequence[Span]) -> None:
        def within(t: int, span: Span, grace_s: float = 0) -> bool:
            return span.start_s < t <= span.end_s + grace_s

        shortest_s = {"breath_hold": self.alarm_s + _GRACE_S, "convulsion": _SHORTEST_CONVULSION_S}
        for span in spans:
            if span.value in _ALARMS and span.end_s - span.start_s >= shortest_s[span.value]:
                self.counts[span.value, "events"] += 1
                own = [t for t, kind in starts if kind == _ALARMS[span.value] and within(t, span, _GRACE_S)]
                self.delays_s[span.value] += [t - span.start_s for t in own[:1]]
        for t, kind in starts:
            causes = [
                s
                for s in spans
                if _ALARMS.get(s.value) == kind or (s.value, kind) == ("empty", "no_breathing")
            ]
            if kind in _ALARMS.values() and not any(within(t, span, _GRACE_S) for span in causes):
                self.counts["alarms", "false" if any(within(t, span) for span in spans) else "unmarked"] += 1
            self.counts["alarms", "other"] += kind not in _ALARMS.values()

    def measures(self) -> Iterator[tuple[str, float | None]]:
        """Which measures there are depends on the truth alone, so every method gives the same list."""
        counts = self.counts
        for name, word in _RATES.items():
            if seconds := counts[name, "seconds"]:
                rated = counts[name, "rated"]
                yield _error_of(name), rate_error(self.pairs[_error_of(name)]).mean
                yield f"{word}: % of {seconds} s with a rate", percent(rated, seconds)
        for name in _STATES:
            if seconds := counts[name, "seconds"]:
                yield f"{name}: % of {seconds} s judged", percent(counts[name, "judged"], seconds)
                yield f"{name}: % of those right", percent(counts[name, "right"], counts[name, "judged"])
        if seconds := counts["empty", "seconds"]:
            yield "empty: % with a rate", percent(counts["empty", "rated"], seconds)
        for name, kind in _ALARMS.items():
            if events := counts[name, "events"]:
                delays_s = self.delays_s[name]
                yield f"{kind} alarms: missed, of {events}", events - len(delays_s)
                yield (
                    f"{kind} alarms: median s from the onset",
                    statistics.median(delays_s) if delays_s else None,
                )
        yield "no_breathing or convulsion alarms: false", counts["alarms", "false"]
        yield "no_breathing or convulsion alarms: in unmarked time", counts["alarms", "unmarked"]
        yield "other life alarms", counts["alarms", "other"]
