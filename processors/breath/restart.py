"""What a detector hands to the one that follows it after a restart.

A model that starts during an arrest has never seen a breath, and may take the heartbeat for one,
or noise for movement. So until it has, the size of the breaths before the restart overrules it.
"""

from collections import deque
from dataclasses import dataclass, replace
from itertools import accumulate

from processors.breath.features import SLOW_HZ
from processors.breath.model import RUNGS_S, SURE, Belief
from processors.breath.pause import SETTINGS as PAUSE
from processors.processor import Memory
from schemas.records import SECOND_US


@dataclass(frozen=True)
class RestartSettings:
    fresh_s: float = (
        120  # after a longer gap the person may lie otherwise, and clear faint breathing is believed
    )
    faint: float = 0.2  # of the usual breath; a heartbeat is about a tenth
    window_s: int = 6  # holds some of the slowest breath
    settled_s: int = 20  # of breathing at rest, until its usual size is known
    moved_s: int = 3  # in a row; after that, too, the person may lie otherwise


SETTINGS = RestartSettings()


class Handover:
    def __init__(self, memory: Memory) -> None:
        self._usual, self._known_us = float(memory.get("usual_breath", 0)), int(memory.get("usual_us", 0))
        self._steps: deque[float] = deque(maxlen=SETTINGS.window_s * SLOW_HZ)
        self._faint_s = self._moving_s = self._breathing_s = self._clear_s = 0

    @property
    def misses_the_usual(self) -> bool:
        """For a whole window there has been nothing like the earlier breaths. No more warm-up is needed to say so."""
        return bool(self._usual) and self._faint_s >= SETTINGS.window_s

    def memory(self) -> Memory:
        return {"usual_us": self._known_us}

    def correct(self, belief: Belief, end_us: int, was_breathing: bool) -> Belief:
        if end_us - self._known_us > SETTINGS.fresh_s * SECOND_US:  # a clock that was set back is no gap
            self._known_us = 0
        self._clear_s = self._clear_s + 1 if belief.breathing > PAUSE.ends_long else 0
        if self._clear_s >= PAUSE.clear_s and not self._known_us:
            self._usual = 0
        self._breathing_s += was_breathing
        if self._breathing_s >= SETTINGS.settled_s:
            self._usual, self._known_us = 0, end_us
        elif self._usual:
            belief = self._against_the_usual(belief)
            self._known_us = end_us if self._known_us else 0
        self._moving_s = self._moving_s + 1 if belief.moving > 0 else 0
        if self._moving_s >= SETTINGS.moved_s:
            self._known_us = self._breathing_s = 0
        return belief

    def _against_the_usual(self, belief: Belief) -> Belief:
        self._steps.extend(belief.wave)
        places, (movement, _) = list(accumulate(self._steps)), belief.levels
        if max(max(places) - min(places), movement) >= SETTINGS.faint * self._usual:
            self._faint_s = 0
            return belief
        self._faint_s = max(self._faint_s + 1, len(self._steps) // SLOW_HZ)
        ladder = [
            SURE if at_s <= self._faint_s else odds for at_s, odds in zip(RUNGS_S, belief.ladder, strict=True)
        ]
        return replace(belief, ladder=ladder, breathing=-SURE, moving=-SURE)
