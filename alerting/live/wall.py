"""What is known of each cell right now. A reading that is not fresh is not given out."""

import math
from dataclasses import dataclass, field, replace

from alerting.config import Units
from alerting.errors import Missing
from alerting.live.trend import Trend
from alerting.live.waveform import Waveform
from alerting.runtime.clock import Clock
from schemas.records import SECOND_US, Counter, Features, State

FRESH_S = 12  # counters come at least every 6 s
_OLDEST_S = 30  # a backlog is not the present; beyond a worker's own limit for stale data
_QUIET_S = (5, 15)  # longer than a packet, and not yet past the worker's alarm


@dataclass
class Cell:
    heard_s: float
    """When its counter arrived, or else when it was added."""
    counter: Counter | None = None
    arrived_s: float = -math.inf
    """When any counter arrived, however old."""
    lag_s: float = 0
    voted_s: float = -math.inf
    trend: Trend = field(default_factory=Trend)
    kinds: dict[str, str] = field(default_factory=dict)
    """Of each sensor that has been heard of."""
    waveforms: dict[str, Waveform] = field(default_factory=dict)

    def sensor_kinds(self) -> set[str]:
        listed = self.counter.sensors if self.counter else ()
        return {self.kinds[sensor.id] for sensor in listed if sensor.id in self.kinds}

    def fresh(self, now_s: float) -> Counter | None:
        return self.counter if now_s - self.heard_s < FRESH_S else None

    def is_arriving(self, now_s: float) -> bool:
        return now_s - self.arrived_s < FRESH_S


class Wall:
    def __init__(self, units: Units, clock: Clock) -> None:
        self._clock = clock
        self.units: dict[str, str | None] = {}
        """Changed in place, so others may keep it."""
        self.cells: dict[str, Cell] = {}
        self.set_cells(units)

    def set_cells(self, units: Units) -> None:
        self.cells = {name: self.cells.get(name) or Cell(self._clock.steady_s()) for name in units}
        listed = dict(units)
        self.units.clear()
        self.units.update(listed)

    def find(self, name: str) -> Cell:
        if name not in self.cells:
            raise Missing("The site has no such cell.")
        return self.cells[name]

    def counter(self, name: str) -> Counter | None:
        return self.cells[name].fresh(self._clock.steady_s()) if name in self.cells else None

    def reporting(self) -> int:
        now_s = self._clock.steady_s()
        return sum(cell.fresh(now_s) is not None for cell in self.cells.values())

    def failing(self) -> set[str]:
        now_s = self._clock.steady_s()
        return {
            name for name, cell in self.cells.items() if _QUIET_S[0] <= now_s - cell.voted_s < _QUIET_S[1]
        }

    def on_counter(self, counter: Counter) -> Counter | None:
        """Gives it back if it is the present of one of the site's cells."""
        if cell := self.cells.get(counter.cell):
            now_us, cell.arrived_s = self._clock.now_us(), self._clock.steady_s()
            cell.lag_s = max(0, now_us - counter.time_us) / SECOND_US
            if cell.lag_s < _OLDEST_S:
                cell.counter, cell.heard_s = _finite(counter), cell.arrived_s
                cell.trend.add(now_us, cell.counter)
                return cell.counter
        return None

    def on_state(self, state: State) -> None:
        if cell := self.cells.get(state.cell):
            cell.kinds[state.sensor] = state.kind
            if waveform := cell.waveforms.get(state.sensor):
                waveform.on_state(state)
            if state.health == "ok":
                cell.voted_s = self._clock.steady_s()

    def on_features(self, features: Features) -> None:
        if (cell := self.cells.get(features.cell)) and (features.waveform or features.picture):
            if features.sensor not in cell.waveforms:
                cell.waveforms[features.sensor] = Waveform(features.kind)
            cell.waveforms[features.sensor].add(features)


def _finite(counter: Counter) -> Counter:
    """JSON has no NaN, and one in the event stream would blank every console."""
    if math.isfinite((counter.since_breath_s or 0) + (counter.breathing_bpm or 0) + (counter.heart_bpm or 0)):
        return counter
    return replace(counter, since_breath_s=None, breathing_bpm=None, heart_bpm=None)
