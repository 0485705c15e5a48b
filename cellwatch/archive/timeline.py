"""A cell's records as the rows that `analyze` prints and plots."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cellwatch.archive.container import Kept
from cellwatch.offline import Row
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
            yield from (CellRow(gap, None, before) for gap in range(t + 1, due))
            fresh = [o for o in outputs.values() if abs(record.time_us - o.state.time_us) < READING_LIFE_US]
            t, before = due, record
            yield CellRow(t, max(fresh, key=lambda output: output.state.quality, default=None), record)
