"""A span of minutes as a report. docs/night-report.md defines each figure."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alerting.night.minute import (
    MINUTE_US,
    MOTION,
    NO_DATA,
    OUT,
    PAUSE,
    STILL,
    UNWATCHED,
    VACANT,
    VISIT,
    Minute,
)
from schemas.records import SECOND_US, iso_time

VERSION = 1
Report = dict[str, Any]
Flags = NDArray[np.bool_]

_BRIDGED_S = 5  # counters come about once a second, so some seconds have none
_RESTLESS_S = 2  # of movement in a minute; less is a twitch
_IN_BED_S = 30  # of a minute, for its movement to count as restlessness
_FEWEST_FOR_SLOPE = 30  # minutes with a rate; fewer would make an hour's change of noise
_SHORTEST_EXIT_S = 10
_NAMES = {
    STILL: "still",
    MOTION: "motion",
    PAUSE: "no_breathing_seen",
    VISIT: "visit",
    OUT: "out_of_bed",
    VACANT: "vacant",
    UNWATCHED: "not_monitored",
}


class Check(NamedTuple):
    """A visit by staff, as a nursing log has it, with where they found the person and how."""

    start_us: int
    end_us: int
    place: str | None = None
    status: str | None = None


def summarise(
    cell: str,
    first: int,
    end: int,
    minutes: Iterable[Minute],
    sees_bed: bool | None = None,
    checks: Sequence[Check] = (),
) -> Report:
    """For the minutes numbered from `first` up to `end`."""
    stored = {minute.number: minute for minute in minutes}
    span = [stored.get(number) or Minute(number) for number in range(first, end)]
    letters = _bridge(np.frombuffer(b"".join(minute.seconds for minute in span), np.uint8))
    logged = np.zeros(len(letters), bool)
    for check in checks:
        logged[slice(*(max(0, us // SECOND_US - 60 * first) for us in (check.start_us, check.end_us)))] = True
    # A log never hides a pause in breathing or a gap in the monitoring. Nor does it disturb a sleeper who lay still.
    still = max(_runs(letters == STILL), key=lambda run: run[1] - run[0], default=None)
    letters[logged & np.isin(letters, (STILL, MOTION))] = VISIT
    present, out = np.isin(letters, (STILL, MOTION, PAUSE, VISIT)), letters == OUT
    sees_bed = bool(out.any()) if sees_bed is None else sees_bed

    def stretch(start: int, stop: int) -> dict[str, Any]:
        return {"start": iso_time(first * MINUTE_US + start * SECOND_US), "duration_s": stop - start}

    # Neither a gap in the monitoring nor a hand on the sheets makes two exits of one.
    away = ~present
    for start, stop in _runs(present):
        away[start:stop] = stop - start <= _BRIDGED_S and start > 0
    exits = [
        stretch(start + int(out[start:stop].argmax()), start + int(np.flatnonzero(out[start:stop])[-1]) + 1)
        for start, stop in _runs(away)
        if start and out[start:stop].sum() >= _SHORTEST_EXIT_S
    ]
    rows = [_row(minute, own) for minute, own in zip(span, letters.reshape(-1, 60), strict=True)]
    return {
        "version": VERSION,
        "cell": cell,
        "start": iso_time(first * MINUTE_US),
        "end": iso_time(end * MINUTE_US),
        "seconds": {name: int((letters == letter).sum()) for letter, name in _NAMES.items()},
        "in_bed_s": int(present.sum()) if sees_bed else None,
        "exits": exits if sees_bed else None,
        "visits": [stretch(*run) for run in _runs(letters == VISIT)],
        "checks": [
            {
                "start": iso_time(check.start_us),
                "duration_s": (check.end_us - check.start_us) // SECOND_US,
                "place": check.place,
                "status": check.status,
            }
            for check in checks
        ],
        "restless_percent": restless_percent(present, letters == MOTION, letters == VISIT),
        "longest_still": still and stretch(*still),
        "breathing": _trend([row["breathing_bpm"] for row in rows]),
        "heart": _trend([row["heart_bpm"] for row in rows]),
        "alarm_minutes": {
            kind: sum(kind in minute.alarms for minute in span)
            for kind in sorted({kind for minute in span for kind in minute.alarms})
        },
        "minutes": rows,
    }


def restless_percent(present: Flags, moving: Flags, visited: Flags) -> float | None:
    """Minutes with movement, of those spent mostly in bed and without a visit. Each argument is by the second."""

    def by_minute(flags: Flags) -> NDArray[np.intp]:
        return np.asarray(flags[: len(flags) // 60 * 60].reshape(-1, 60).sum(axis=1))

    counted = (by_minute(present) >= _IN_BED_S) & (by_minute(visited) == 0)
    restless = by_minute(moving & present) >= _RESTLESS_S
    return round(100 * float(restless[counted].mean()), 1) if counted.any() else None


def _bridge(letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
    bridged = letters.copy()
    for start, stop in _runs(letters == NO_DATA):
        brief = start > 0 and stop < len(letters) and stop - start <= _BRIDGED_S
        bridged[start:stop] = letters[start - 1] if brief else UNWATCHED
    return bridged


def _runs(flags: Flags) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _row(minute: Minute, letters: NDArray[np.uint8]) -> dict[str, Any]:
    counts = np.bincount(letters, minlength=128).tolist()
    return {
        "start": iso_time(minute.number * MINUTE_US),
        "seconds": {name: counts[letter] for letter, name in _NAMES.items() if counts[letter]},
        **{f"{name}_bpm": bpm and round(bpm, 1) for name, bpm in minute.rates().items()},
        "alarms": sorted(minute.alarms),
    }


def _trend(rates: Sequence[float | None]) -> dict[str, Any] | None:
    """The slope joins the medians of the first and last third, which a few odd minutes do not move."""
    known = [(number, rate) for number, rate in enumerate(rates) if rate is not None]
    if not known:
        return None
    values, third, slope = [rate for _, rate in known], len(known) // 3, None
    if len(known) >= _FEWEST_FOR_SLOPE:
        (early_min, early), (late_min, late) = (
            np.median(part, axis=0) for part in (known[:third], known[-third:])
        )
        slope = round(float(60 * (late - early) / (late_min - early_min)), 2)
    return {
        "median_bpm": round(median(values), 1),
        "lowest_bpm": min(values),
        "highest_bpm": max(values),
        "change_bpm_per_h": slope,
        "minutes": len(values),
    }
