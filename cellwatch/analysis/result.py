"""One second of an analysis, as `analyze --format jsonl` and the Python API give it."""

from collections.abc import Mapping
from dataclasses import dataclass

from cellwatch.analysis.offline import Row
from schemas.records import Activity


@dataclass(frozen=True)
class Result:
    """What was found in one second, from no data after it.

    Attributes:
        t: Seconds since the first sample, at this second's end.
        state: `motion`, `still`, `concern`, `convulsion`, `empty` or `unknown`.
        breathing_bpm: Breaths a minute, or None, with the cause in `breathing_reason`.
        heart_bpm: Beats a minute, or None, with the cause in `heart_reason`.
        alarms: The kinds of alarm whose condition holds.
        since_breath_s: The alarm counter, or None while breathing is not watched.
        quality: Of the signal, from 0 to 1.
        detail: Why the state is `unknown`, or another remark on it.
        next_breath: RFID's forecast of the next breath, or None.
    """

    t: int
    state: Activity
    breathing_bpm: float | None
    heart_bpm: float | None
    alarms: list[str]
    since_breath_s: float | None
    quality: float
    detail: str | None
    breathing_reason: str | None
    heart_reason: str | None
    next_breath: dict[str, float | bool] | None

    @classmethod
    def of(cls, row: Row) -> "Result":
        """Internal."""
        rates, state = (row.output.rates, row.output.state) if row.output else (None, None)
        return cls(
            t=row.t,
            state=row.state,
            breathing_bpm=_rounded(row.breathing_bpm),
            heart_bpm=_rounded(row.heart_bpm),
            alarms=row.alarms,
            since_breath_s=row.counter.since_breath_s if row.counter else None,
            quality=round(state.quality, 2) if state else 0,
            detail=state.detail if state else "no data",
            breathing_reason=rates.breathing_reason if rates else "no data",
            heart_reason=rates.heart_reason if rates else "no data",
            next_breath=_next_breath(row.output.features.values if row.output else {}),
        )


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 2)


def _next_breath(features: Mapping[str, float]) -> dict[str, float | bool] | None:
    if "next_breath_s" not in features:
        return None
    return {
        "in_s": round(features["next_breath_s"], 2),
        "earliest_s": round(features["next_breath_earliest_s"], 2),
        "latest_s": round(features["next_breath_latest_s"], 2),
        "overdue": bool(features["breath_overdue"]),
    }
