"""How a run is scored against known rates and pauses, real or simulated."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from cellwatch.analysis.offline import Row
from cellwatch.evaluation.measures import alarm_starts, percent, rate_error
from cellwatch.evaluation.scores import Score, Trial
from processors.rfid.methods import DETECTORS, RATES, SEGMENTERS

SETTLING_S = 15  # after a change of rate
_LABEL_ERROR_S = 2

Spans = Sequence[tuple[float, float, float]]
"""A rate with its start and end, in order. Rate 0 is a pause."""


def detectors(trial: Trial) -> list[str]:
    return [name for name in trial.methods if name in ("default", *DETECTORS, *SEGMENTERS)]


def raters(trial: Trial) -> list[str]:
    return [name for name in trial.methods if name in ("default", *SEGMENTERS, *RATES)]


def compared(trial: Trial) -> list[str]:
    return list(dict.fromkeys(detectors(trial) + raters(trial)))


@dataclass
class Tally:
    rates: list[tuple[float | None, float]] = field(default_factory=list)
    delays_s: list[float | None] = field(default_factory=list)
    """For each pause that follows breathing; None if it raised no alarm."""
    false_alarms: int = 0
    rates_in_pauses: int = 0

    @classmethod
    def of(cls, rows: Sequence[Row], spans: Spans) -> "Tally":
        tally, alarms_s = cls(), alarm_starts(rows, "no_breathing")
        for place, (bpm, start_s, end_s) in enumerate(spans):
            settled = [row.breathing_bpm for row in rows if start_s + SETTLING_S <= row.t <= end_s]
            if bpm:
                tally.rates += [(given, bpm) for given in settled]
                continue
            tally.rates_in_pauses += sum(given is not None for given in settled)
            inside_s = [t for t in alarms_s if start_s <= t <= end_s + _LABEL_ERROR_S]
            alarms_s = [t for t in alarms_s if t not in inside_s]
            if place:
                tally.delays_s.append(inside_s[0] - start_s if inside_s else None)
        tally.false_alarms = len(alarms_s)
        return tally

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            *(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def found_percent(self) -> float | None:
        return percent(sum(delay_s is not None for delay_s in self.delays_s), len(self.delays_s))

    @property
    def latest_s(self) -> float | None:
        return max((delay_s for delay_s in self.delays_s if delay_s is not None), default=None)


def tally_scores(
    data: Literal["real", "simulated"], source: str, trial: Trial, tallies: Mapping[str, Tally]
) -> Iterator[Score]:
    """The rates and delays have targets on real data only."""
    real, judges = data == "real", {name: tallies[name] for name in detectors(trial)}
    errors = {name: rate_error(tallies[name].rates) for name in raters(trial)}
    measures: list[tuple[str, Mapping[str, float | None], float | None, float | None]] = [
        ("breathing error, /min", {m: e.mean for m, e in errors.items()}, None, 1.5 if real else None),
        (
            "seconds with a rate, %",
            {m: e.coverage_percent for m, e in errors.items()},
            80 if real else None,
            None,
        ),
        ("seconds with a rate in a pause", {m: tallies[m].rates_in_pauses for m in errors}, None, None),
        ("pauses that alarm (infant), %", {m: t.found_percent for m, t in judges.items()}, 100, None),
        (
            "latest alarm, s into the pause",
            {m: t.latest_s for m, t in judges.items()},
            None,
            14 if real else None,
        ),
        ("false alarms", {m: t.false_alarms for m, t in judges.items()}, None, 0 if real else None),
    ]
    yield from (Score(data, source, *measure) for measure in measures if measure[1])
