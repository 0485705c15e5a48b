"""The published ward method: a state and a breathing rate once a minute. It raises no life alarm."""

from collections import deque
from statistics import fmean

import numpy as np

from processors.fmcw.published_minute import WINDOW_S, Angle, Minute
from processors.fmcw.published_model import load
from processors.fmcw.sweeps import Receiver, Sweeps
from processors.processor import Memory, Rate, Reading, Second, Setup

_OVER_USUAL = 1.3


class Minutes:
    """Cuts seconds into whole minutes. A gap voids the one under way."""

    def __init__(self, angle: Angle) -> None:
        self._angle, self._receiver = angle, Receiver()
        self._seconds: list[Sweeps] = []

    def push(self, second: Second) -> Minute | str | None:
        """A finished minute, or a fault."""
        sweeps = self._receiver.receive(second)
        if isinstance(sweeps, str):
            return sweeps
        self._seconds = [*([] if sweeps.missed_s else self._seconds), sweeps.thinned(20)]
        if len(self._seconds) < WINDOW_S:
            return None
        seconds, self._seconds = self._seconds, []
        times_s = np.concatenate([number + sweeps.times_s for number, sweeps in enumerate(seconds)])
        return Minute(self._receiver.cells, times_s, np.concatenate([s.values for s in seconds]), self._angle)


class PublishedFmcw:
    def __init__(self, setup: Setup, angle: Angle = "music", torso_search: bool = False) -> None:
        self._model = load(setup.options.get("model"))
        self._minutes, self._torso_search = Minutes(angle), torso_search
        self._wanders_m: deque[float] = deque(maxlen=30)
        self._reading, self._age_s = _WAITING, 0

    def memory(self) -> Memory:
        return {}

    def step(self, second: Second) -> Reading:
        minute = self._minutes.push(second)
        self._age_s += second.missed_s + 1
        if isinstance(minute, str):
            return Reading.unknown("fault", minute)
        if minute:
            self._reading, self._age_s = self._judge(minute), 0
        return self._reading if self._age_s < WINDOW_S else _WAITING

    def _judge(self, minute: Minute) -> Reading:
        features, wander_m = minute.features(), minute.wander_m()
        values = {f"f{number}": float(value) for number, value in enumerate(features, 1)}
        values |= {"angle_deg": minute.angle_deg, "wander_m": wander_m}
        if self._model.is_empty(features):
            return Reading(
                state="empty", quality=0.5, breathing=Rate(reason="nobody in bed"), features=values
            )
        self._wanders_m.append(wander_m)
        if wander_m > max(_OVER_USUAL * fmean(self._wanders_m), self._model.still_wander_m):
            return Reading(state="motion", quality=0.5, breathing=Rate(reason="moving"), features=values)
        found = minute.torso_breathing() if self._torso_search else minute.breathing()
        rate = Rate(found.bpm, 0.5) if found else Rate(reason="no peak in the band")
        return Reading(state="still", quality=0.5, breathing=rate, features=values)


_WAITING = Reading.unknown("starting", "waiting for a whole minute")
