"""Uterine contractions, as slow lasting stretches of the band. Never validated on people."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from processors.dsp.filters import Filter
from processors.processor import Reading, Second, Setup
from processors.rfid.default import DefaultRfid
from processors.rfid.published.signals import ChannelMeans
from processors.rfid.reads import RSSI, reads_of


@dataclass(frozen=True)
class ContractionSettings:
    low_pass_hz: float = 0.04
    baseline_s: int = 600
    least_baseline_s: int = 60
    spreads: float = 3
    least_spread_db: float = 0.15  # what a room drifts by
    least_s: int = 30
    longest_s: int = 180  # a longer stretch is a new posture


SETTINGS = ContractionSettings()


class Contractions(DefaultRfid):
    """`default`, with contractions among its features. They raise no alarm."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._means, self._filter = (
            ChannelMeans(SETTINGS.baseline_s),
            Filter(1, high=(SETTINGS.low_pass_hz, 2)),
        )
        self._levels_db: deque[float] = deque(maxlen=SETTINGS.baseline_s)
        self._event_db: list[float] = []
        self._onsets_s: deque[int] = deque(maxlen=30)
        self._last: dict[str, float] = {}
        self._seconds = 0

    def step(self, second: Second) -> Reading:
        reading, reads = super().step(second), reads_of(second)
        reads = reads.only(~np.isnan(reads.signals[:, RSSI]))
        self._seconds += second.missed_s + 1
        if not len(reads):
            return reading
        if not self._event_db:
            self._means.learn(reads, self._seconds)
        level_db = float(self._filter.push(self._means.residual_db(reads).mean(keepdims=True))[0])
        features = self._follow(level_db)
        if reading.health != "ok" or not features:
            return reading
        detail = f"contraction for {len(self._event_db)} s (unvalidated)" if features["contraction"] else None
        return replace(reading, detail=detail, features=reading.features | features)

    def _follow(self, level_db: float) -> dict[str, float]:
        if len(self._levels_db) < SETTINGS.least_baseline_s:
            self._levels_db.append(level_db)
            return {}
        levels_db = np.array(self._levels_db)
        baseline_db = float(np.median(levels_db))
        spread_db = max(1.48 * float(np.median(np.abs(levels_db - baseline_db))), SETTINGS.least_spread_db)
        if abs(level_db - baseline_db) > SETTINGS.spreads * spread_db:
            self._event_db.append(abs(level_db - baseline_db))
        else:
            self._event_db.clear()
            self._levels_db.append(level_db)
        length_s = len(self._event_db)
        if length_s == SETTINGS.least_s:
            self._onsets_s.append(self._seconds - length_s)
        if length_s > SETTINGS.longest_s:
            self._onsets_s.pop()
            self._levels_db.clear()
            self._event_db.clear()
            self._means, self._last = ChannelMeans(SETTINGS.baseline_s), {}
        elif length_s >= SETTINGS.least_s:
            self._last = {
                "contraction_length_s": length_s,
                "contraction_peak_s": int(np.argmax(self._event_db)),  # after its onset
                "contraction_size": max(self._event_db) / spread_db,
            }
        onset = {"contraction_onset_ago_s": self._seconds - self._onsets_s[-1]} if self._last else {}
        return {
            "contraction": float(len(self._event_db) >= SETTINGS.least_s),
            "contractions_in_10_min": sum(self._seconds - onset_s <= 600 for onset_s in self._onsets_s),
            "tone_db": level_db - baseline_db,
            **self._last,
            **onset,
        }
