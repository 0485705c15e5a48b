"""Heart periods as tables: by estimate, by epoch and by named segment."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from processors.camera.variability import EPOCH_S, Period, beat_spread, breathing, edit, epochs, mean_of

Row = dict[str, str | float | None]
ESTIMATE_COLUMNS = ("time_s", "series", "period_ms", "snr_db", "error_ms", "passed", "edited_period_ms")
_MEASURES = ("heart_period_ms", "rsa_ln_ms2", "lf_ln_ms2", "rmssd_ms", "sdnn_ms", "breathing_bpm")
EPOCH_COLUMNS = ("segment", "start_s", "end_s", "edited_share", *_MEASURES)
SEGMENT_COLUMNS = ("segment", "start_s", "end_s", "epochs", "epochs_used", *_MEASURES)


class Segment(NamedTuple):
    name: str
    start_s: float
    end_s: float


def estimate_rows(periods: Sequence[Period]) -> Iterator[Row]:
    """Each measurement as it was made, and beside it the value that editing leaves."""
    edited_ms, _ = edit(periods, np.array([period.time_s for period in periods]))
    for period, value_ms in zip(periods, edited_ms.tolist(), strict=True):
        yield period._asdict() | {
            "error_ms": period.error_ms if period.series == "beat" else None,
            "passed": int(period.passed),
            "edited_period_ms": None if math.isnan(value_ms) else value_ms,
        }


def segment_rows(periods: Sequence[Period], segment: Segment) -> tuple[list[Row], Row]:
    """The segment's epochs, and their mean. RMSSD and SDNN are taken over all its beats at once."""
    name, start_s, end_s = segment
    measured, times_s = epochs(periods, start_s, end_s), np.array([period.time_s for period in periods])
    rows: list[Row] = []
    rates_bpm = []
    for number, epoch in enumerate(measured):
        from_s, to_s = start_s + number * EPOCH_S, start_s + (number + 1) * EPOCH_S
        first, last = times_s.searchsorted((from_s - EPOCH_S, to_s + EPOCH_S))
        rates_bpm.append(breathing(periods[first:last], from_s, to_s).bpm)
        span: Row = {"segment": name, "start_s": from_s, "end_s": to_s}
        rows.append({**span, **asdict(epoch), "breathing_bpm": rates_bpm[-1]})
    given_bpm = [bpm for bpm in rates_bpm if bpm is not None]
    rmssd_ms, sdnn_ms = beat_spread(periods, start_s, end_s)
    return rows, {
        "segment": name,
        "start_s": start_s,
        "end_s": end_s,
        "epochs": len(measured),
        "epochs_used": sum(epoch.heart_period_ms is not None for epoch in measured),
        **{measure: mean_of(measured, measure) for measure in _MEASURES[:3]},
        "rmssd_ms": rmssd_ms,
        "sdnn_ms": sdnn_ms,
        "breathing_bpm": float(np.mean(given_bpm)) if given_bpm else None,
    }
