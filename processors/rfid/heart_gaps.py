"""Heart rate from a tag whose circuit mutes it at each R wave. Never validated on people."""

from dataclasses import dataclass, replace

import numpy as np

from processors.processor import Floats, Rate, Reading, Second, Setup
from processors.rfid.default import DefaultRfid
from processors.rfid.reads import BAND, reads_of


@dataclass(frozen=True)
class HeartGapSettings:
    window_s: float = 12
    least_gap_s: float = 0.1
    least_reads_hz: float = 50  # between the gaps; at fewer, ordinary gaps are as long
    intervals_s: tuple[float, float] = (0.25, 2)
    tolerance: float = 0.15
    least_share: float = 0.7  # of the window, covered by intervals near the middle one


SETTINGS = HeartGapSettings()


class HeartGaps(DefaultRfid):
    """`default`, with a heart rate from the last of the sensor's tags: a reference tag, or else the band."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._heart_tag = BAND
        self._own_s: Floats = np.empty(0)
        self._all_s: Floats = np.empty(0)

    def step(self, second: Second) -> Reading:
        reading = super().step(second)
        if "tag" in second.channels:
            tags = second.samples[:, second.channels.index("tag")]
            self._heart_tag = int(tags[tags < 100].max(initial=self._heart_tag))
        self._own_s = _extended(self._own_s, second, reads_of(second, self._heart_tag).times_s)
        self._all_s = _extended(self._all_s, second, second.times_s)
        return replace(reading, heart=self._rate()) if reading.health == "ok" else reading

    def _rate(self) -> Rate:
        own_s, steps_s = self._own_s, np.diff(self._own_s)
        gaps = steps_s >= SETTINGS.least_gap_s
        if (~gaps).sum() < 100 or steps_s[~gaps].mean() > 1 / SETTINGS.least_reads_hz:
            return Rate(reason="too few reads to time the gaps")
        starts_s, ends_s = own_s[:-1][gaps], own_s[1:][gaps]
        if len(self._all_s) > 1.2 * len(own_s):  # a gap that the other tags share is the reader's
            starts_s = starts_s[
                self._all_s.searchsorted(ends_s) > self._all_s.searchsorted(starts_s, "right") + 1
            ]
        intervals_s = np.diff(starts_s)
        intervals_s = intervals_s[
            (intervals_s >= SETTINGS.intervals_s[0]) & (intervals_s <= SETTINGS.intervals_s[1])
        ]
        if len(intervals_s) >= 5:
            intervals_s = intervals_s[np.abs(intervals_s / np.median(intervals_s) - 1) <= SETTINGS.tolerance]
            if (share := float(intervals_s.sum()) / SETTINGS.window_s) >= SETTINGS.least_share:
                return Rate(60 / float(intervals_s.mean()), min(share, 1))
        return Rate(reason="no regular gaps in the reads")


def _extended(times_s: Floats, second: Second, new_s: Floats) -> Floats:
    """Times count from the start of the latest second."""
    times_s = times_s - (second.missed_s + 1)
    return np.concatenate((times_s[times_s >= 1 - SETTINGS.window_s], new_s))
