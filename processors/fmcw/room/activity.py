"""How much goes on in each room, second by second."""

from collections import deque
from itertools import pairwise
from statistics import fmean, median

import numpy as np

from processors.fmcw.room.fuzzy import LABELS, density_percent, label
from processors.fmcw.room.points import Point, ahead, band_stop, motion_points, without_ghosts
from processors.fmcw.sweeps import Receiver
from processors.processor import Memory, Reading, Second, Setup

_MINUTE_S, _USUAL_OVER_S = 60, 600


class _Room:
    def __init__(self, name: str, span_m: tuple[float, float]) -> None:
        self._name, self._span_m = name, span_m
        self._powers_db: deque[float] = deque(maxlen=_USUAL_OVER_S)
        self._densities: deque[float] = deque(maxlen=_MINUTE_S)

    def features(self, points: list[Point]) -> dict[str, float]:
        """The density now, and over the last minute its mean and the share of each label, all in percent."""
        point = next((p for p in points if self._span_m[0] <= p.range_m < self._span_m[1]), None)
        if point:
            self._powers_db.append(point.power_db)
        now = density_percent(point.velocity_m_s, point.power_db - median(self._powers_db)) if point else 0
        self._densities.append(now)
        labels = [label(density) for density in self._densities]
        values = {"activity": now, "activity_mean": fmean(self._densities)}
        values |= {f"activity_{name}": 100 * labels.count(name) / len(labels) for name in LABELS}
        return {f"{key}/{self._name}": value for key, value in values.items()}


class RoomActivity:
    """Its state is always `unknown`: movement behind a wall must not hold back a cell's alarm counter."""

    def __init__(self, setup: Setup, published: bool = False) -> None:
        self._published, self._receiver = published, Receiver()
        self._walls_m = sorted(setup.options.get("walls_m", ()))
        between = pairwise([0, *self._walls_m] if self._walls_m else [0, np.inf])
        spans = setup.options.get("rooms") or {str(number): span for number, span in enumerate(between, 1)}
        self._rooms = [_Room(name, span) for name, span in spans.items()]

    def memory(self) -> Memory:
        return {}

    def step(self, second: Second) -> Reading:
        sweeps = self._receiver.receive(second)
        if isinstance(sweeps, str):
            return Reading.unknown("fault", sweeps)
        cells = self._receiver.cells
        profile = ahead(cells, sweeps)
        if self._published:
            filtered = profile * band_stop(cells.bins_m, self._walls_m)
            points = motion_points(
                filtered, sweeps.times_s, cells.bins_m, second.attributes, subtract_mean=False
            )
        else:
            points = without_ghosts(motion_points(profile, sweeps.times_s, cells.bins_m, second.attributes))
        features = {name: value for room in self._rooms for name, value in room.features(points).items()}
        return Reading(state="unknown", features=features)
