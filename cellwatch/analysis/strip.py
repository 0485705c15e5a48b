"""A band and a tocodynamometer on one time base, with the contractions that each shows."""

import statistics
from dataclasses import dataclass

import numpy as np
import scipy

from ingest.files.recording import Block
from processors.processor import Floats
from processors.rfid.contractions import SETTINGS, Contractions
from processors.track import Track
from schemas.records import SECOND_US, Frame

Event = tuple[int, int]
"""Its first second and its last."""

_RISE, _LEAST_S = (
    15,
    30,
)  # over the resting tone, in the monitor's units; ours, as the dissertation gives none
_RESTING_S, _RESTING_PERCENTILE = 601, 20
_BRIDGED_S = 5


@dataclass(frozen=True)
class Comparison:
    reference: int
    found: int
    false: int
    late_s: float | None
    """How much later the band's onset is, as a median."""

    def __str__(self) -> str:
        late = "" if self.late_s is None else f" Median onset, band less reference: {self.late_s:+.0f} s."
        return f"The band found {self.found} of {self.reference} contractions, and {self.false} that were none.{late}"


class Strip:
    """One value of each a second, by the second's number."""

    def __init__(self) -> None:
        self.band_db: dict[int, float] = {}
        self.toco: dict[int, float] = {}
        self._track = Track(Contractions, {}, None)
        self._band_events: dict[int, int] = {}
        self._band_span: Event | None = None

    def add_band(self, frame: Frame) -> None:
        for output in self._track.push(frame):
            second, values = output.state.time_us // SECOND_US, output.features.values
            self._band_span = (self._band_span[0] if self._band_span else second, second)
            if "tone_db" in values:
                self.band_db[second] = values["tone_db"]
            if values.get("contraction"):
                self._band_events[second - round(values["contraction_onset_ago_s"])] = second

    def add_toco(self, block: Block, offset_s: float = 0) -> None:
        known = ~np.isnan(block.samples[:, 0])
        seconds, places = np.unique(
            np.floor(block.times_s[known] + offset_s).astype(int), return_inverse=True
        )
        means = np.bincount(places, block.samples[known, 0]) / np.bincount(places)
        self.toco.update(zip(seconds.tolist(), means.tolist(), strict=True))

    def band_events(self) -> list[Event]:
        """Less those that the method took back for a change of posture."""
        return [(start, end) for start, end in self._band_events.items() if end - start < SETTINGS.longest_s]

    def toco_events(self) -> list[Event]:
        if not self.toco:
            return []
        seconds, values = np.array(sorted(self.toco.items())).T
        resting = scipy.ndimage.percentile_filter(values, _RESTING_PERCENTILE, min(_RESTING_S, len(values)))
        raised = seconds[scipy.ndimage.median_filter(values, 5) >= resting + _RISE]
        runs: list[Floats] = np.split(raised, np.flatnonzero(np.diff(raised) > _BRIDGED_S) + 1)
        return [(int(run[0]), int(run[-1])) for run in runs if len(run) >= _LEAST_S]

    def compare(self) -> Comparison | None:
        """Events that overlap are one. Only the time that both were recording counts; None if there is none."""
        first, last = self._band_span or (0, -1)
        if not any(first <= second <= last for second in self.toco):
            return None
        reference = [event for event in self.toco_events() if first <= event[0] and event[1] <= last]
        unmatched, late_s = self.band_events(), []
        for event in reference:
            if own := next((own for own in unmatched if _overlap(own, event)), None):
                unmatched.remove(own)
                late_s.append(own[0] - event[0])
        outside = [event for event in self.toco_events() if event not in reference]
        false = sum(
            start in self.toco
            and end in self.toco
            and not any(_overlap((start, end), event) for event in outside)
            for start, end in unmatched
        )
        return Comparison(len(reference), len(late_s), false, statistics.median(late_s) if late_s else None)


def _overlap(one: Event, other: Event) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]
