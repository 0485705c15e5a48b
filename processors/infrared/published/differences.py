"""Convulsion from a thermopile, by a network that judges each difference between two pictures."""

from collections import deque

import numpy as np

from processors.infrared.pictures import PICTURE_HZ, SIDE, Pictures, picture_of
from processors.infrared.published import model_file
from processors.infrared.published.networks import NETWORKS
from processors.processor import Floats, Memory, Reading, Second, Setup

METHOD = "difference-net"
CONVULSIVE = 0
_SCALE_C = 4.0
_WINDOW_S = 10
_ALARM_SHARE = 0.7


class Differences:
    def __init__(self) -> None:
        self._pictures = Pictures()
        self._before: Floats | None = None

    def push(self, second: Second) -> Floats:
        """Never across a gap."""
        rows = self._pictures.push(second)[-PICTURE_HZ:]
        before = rows[:0] if self._before is None or second.missed_s else self._before
        self._before = rows[-1:]
        return np.abs(np.diff(np.vstack((before, rows)), axis=0)).reshape(-1, SIDE, SIDE) / _SCALE_C


class DifferenceNet:
    def __init__(self, setup: Setup) -> None:
        path = setup.options.get("model") or model_file.shipped("thermopile")
        self._weights = model_file.load(path, "thermopile", METHOD, NETWORKS[METHOD].shapes)
        self._differences = Differences()
        self._shares: deque[float] = deque(maxlen=_WINDOW_S)

    def memory(self) -> Memory:
        return {}

    def step(self, second: Second) -> Reading:
        classes = NETWORKS[METHOD].classify(self._weights, self._differences.push(second))
        self._shares.append(float((classes == CONVULSIVE).mean()))
        share = sum(self._shares) / _WINDOW_S
        alarm = share >= _ALARM_SHARE
        return Reading(
            state="convulsion" if alarm else "motion" if self._shares[-1] >= 0.5 else "still",
            quality=0.5,
            conditions=("convulsion",) if alarm else (),
            features={"convulsive_share": share},
            picture=picture_of(second.samples),
        )
