"""How often the slow-drift rule gives a notice in ordinary sleep: `python benchmarks/drift.py FOLDER`.

Each `.csv.gz` in the folder is one spell of sleep, with the columns time_s and effort at 10 Hz. Breaths are the peaks
of effort, so that no sensor's method has a part in the figure.
"""

import sys
from pathlib import Path

import numpy as np
import scipy

from alerting.night.drift import SETTINGS, Drift
from ingest.files.recording import ReadOptions
from ingest.files.table import Table

_FIRST_MIN = SETTINGS.least_baseline_min + SETTINGS.steps * SETTINGS.step_min


def minute_rates(path: Path) -> dict[int, float]:
    table = Table(path, ReadOptions(columns=["effort"]))
    times_s, effort = map(np.concatenate, zip(*table.blocks(table.chosen(), (9, 11)), strict=True))
    peaks, _ = scipy.signal.find_peaks(effort[:, 0], prominence=0.3 * np.percentile(effort, 90), distance=12)
    intervals_s, minutes = np.diff(times_s[peaks]), times_s[peaks[1:]] // 60
    return {
        int(minute): 60 / float(np.median(intervals_s[minutes == minute])) for minute in np.unique(minutes)
    }


def notices(rates: dict[int, float], limit_percent: float) -> int:
    drift, count = Drift(limit_percent), 0
    for minute, bpm in rates.items():
        before = drift.found
        drift.add(minute, bpm)
        count += bool(drift.found and not before)
    return count


if __name__ == "__main__":
    spells = [
        rates for rates in map(minute_rates, Path(sys.argv[1]).glob("*.csv.gz")) if max(rates) > _FIRST_MIN
    ]
    print(
        f"{len(spells)} spells, {sum(max(rates) - _FIRST_MIN for rates in spells) / 60:.1f} h that could give one"
    )
    for limit in (20, 30, 40):
        print(f"drift_percent = {limit}: {sum(notices(rates, limit) for rates in spells)} notices")
