"""A recording's rows, summed up for a person. Its memory does not grow with the recording's length."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from cellwatch.analysis.offline import Row

_MOST_LISTED = 30


def clock(seconds: int) -> str:
    hours, rest = divmod(seconds, 3600)
    return f"{hours}:{rest // 60:02}:{rest % 60:02}" if hours else f"{rest // 60}:{rest % 60:02}"


@dataclass
class _Episode:
    kind: str
    start_s: int
    end_s: int


class _RateTally:
    def __init__(self) -> None:
        self._rates: Counter[float] = Counter()
        self._reasons: Counter[str] = Counter()

    def add(self, bpm: float | None, reason: str | None) -> None:
        if bpm is None:
            self._reasons[reason or "no data"] += 1
        else:
            self._rates[round(bpm, 1)] += 1

    def __str__(self) -> str:
        if not self._rates:
            return f"no rate ({self._reasons.most_common(1)[0][0]})"
        low, median, high = np.percentile(
            list(self._rates), [5, 50, 95], weights=list(self._rates.values()), method="inverted_cdf"
        )
        share = self._rates.total() / (self._rates.total() + self._reasons.total())
        return f"{median:.1f} a minute (mostly {low:.1f} to {high:.1f}), given in {share:.0%} of seconds"


class Summary:
    def __init__(self) -> None:
        self.seconds = 0
        self._states: Counter[str] = Counter()
        self._causes: Counter[str] = Counter()
        self._breathing, self._heart = _RateTally(), _RateTally()
        self._open: dict[str, _Episode] = {}
        self._listed: list[_Episode] = []
        self._episodes = 0

    def add(self, row: Row) -> None:
        self.seconds = row.t
        self._states[row.state] += 1
        if row.state == "unknown":
            self._causes[(row.output and row.output.state.detail) or "no data"] += 1
        self._breathing.add(row.breathing_bpm, row.output and row.output.rates.breathing_reason)
        self._heart.add(row.heart_bpm, row.output and row.output.rates.heart_reason)
        self._open = {kind: self._open.get(kind) or self._begin(kind, row.t) for kind in row.alarms}
        for episode in self._open.values():
            episode.end_s = row.t

    def _begin(self, kind: str, t: int) -> _Episode:
        episode = _Episode(kind, t, t)
        self._episodes += 1
        if len(self._listed) < _MOST_LISTED:
            self._listed.append(episode)
        return episode

    def __str__(self) -> str:
        alarms = [
            f"{e.kind} from {clock(e.start_s)} to {'the end' if e.end_s == self.seconds else clock(e.end_s)}"
            for e in self._listed
        ]
        if self._episodes > len(alarms):
            alarms.append(f"and {self._episodes - len(alarms)} more")
        lines = {
            "Length": clock(self.seconds),
            "States": ", ".join(f"{state} {n / self.seconds:.0%}" for state, n in self._states.most_common()),
            "Unknown": "; ".join(f"{n} s {cause}" for cause, n in self._causes.most_common(4)),
            "Breathing": str(self._breathing),
            "Heart": str(self._heart),
            "Alarms": f"\n{'':11}".join(alarms) or "none",
        }
        return "\n".join(f"{name:11}{text}" for name, text in lines.items() if text)
