"""A cell's records as the rows that `analyze` prints and plots."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cellwatch.analysis.offline import Row
from cellwatch.archive.container import Kept
from processors.track import READING_LIFE_US, Output
from schemas.records import SECOND_US, Activity, Counter, Features, Rates, Record, State


@dataclass(frozen=True)
class CellRow(Row):
    """The whole cell's verdict. `output` is that of its best sensor."""

    @property
    def state(self) -> Activity:
        return self.counter.state if self.counter and self.output else "unknown"

    @property
    def breathing_bpm(self) -> float | None:
        return self.counter.breathing_bpm if self.counter and self.output else None

    @property
    def heart_bpm(self) -> float | None:
        return self.counter.heart_bpm if self.counter and self.output else None


def rows(records: Iterable[Kept | Record], start_us: int) -> Iterator[Row]:
    """One for each second from `start_us` to the last counter."""
    features: dict[str, Features] = {}
    states: dict[str, State] = {}
    outputs: dict[str, Output] = {}
    t, before = 0, None
    for record in records:
        if isinstance(record, Features):
            features[record.sensor] = record
        elif isinstance(record, State):
            states[record.sensor] = record
        elif isinstance(record, Rates) and record.sensor in features and record.sensor in states:
            outputs[record.sensor] = Output(features[record.sensor], states[record.sensor], record)
        elif isinstance(record, Counter) and (due := -((start_us - record.time_us) // SECOND_US)) > t:
            fresh = [o for o in outputs.values() if abs(record.time_us - o.state.time_us) < READING_LIFE_US]
            best = max(fresh, key=lambda output: output.state.quality, default=None)
            # Sensors keep their own second boundaries, so a counter may slip past a row with no second lost.
            held = best if before and record.time_us - before.time_us < 2 * SECOND_US else None
            yield from (CellRow(gap, held, before) for gap in range(t + 1, due))
            t = due
            yield CellRow(t, best, record)
        if isinstance(record, Counter) and t:
            before = record
