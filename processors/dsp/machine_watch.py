"""Looks for machines in a chest's breathing band, and takes back the breaths that one gave."""

from collections.abc import Callable, Sequence

import numpy as np

from processors.dsp.breaths import Breaths
from processors.dsp.chest_bands import BREATH_DELAY_S, BREATH_HZ, HISTORY_S
from processors.dsp.history import History
from processors.dsp.machines import Machines
from processors.processor import Floats

_EVERY_S = 3
_PAUSE_S = 10  # with no "breath" for this long, nothing needs taking back
_SPOILED, _USABLE = np.zeros(BREATH_HZ), np.ones(BREATH_HZ)


class MachineWatch:
    def __init__(self, known: Sequence[Sequence[float]]) -> None:
        self.machines = Machines(BREATH_HZ, known)
        self.restart()

    def restart(self) -> None:
        """Call when the breathing band's history is dropped."""
        self.alone = False
        """Whether a machine is all that is in the trace."""
        self._usable = History(BREATH_HZ, HISTORY_S)

    def mark(self, seconds: int, usable: bool) -> None:
        """Say whether movement spared the seconds that were just added to the breathing band."""
        for _ in range(seconds):
            self._usable.push(_USABLE if usable else _SPOILED)

    def review(
        self,
        breaths: Breaths,
        trace: Callable[[float], Floats],
        age_s: int,
        noise: float,
        has_pulse: Callable[[float], bool] = lambda _: False,
    ) -> None:
        """Call each second. `trace` gives the last so many seconds of the breathing band."""
        if age_s % _EVERY_S:
            return
        if not self.alone:
            if breaths.last_s is None or age_s - breaths.last_s > _PAUSE_S:
                return
            if breaths.is_uneven():
                self.machines.heard_breathing()
                return
        alone_s = self.machines.alone_s(
            trace(HISTORY_S), self._usable.last(HISTORY_S), age_s, noise, has_pulse
        )
        if alone_s is not None and not self.alone and breaths.last_s is not None:
            breaths.take_back(min(breaths.last_s, age_s - BREATH_DELAY_S - alone_s), breaths.usual)
        self.alone = alone_s is not None
