"""From the model's beliefs to the time of the last breath. The safety rules are here, in plain code."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processors.breath.model import RUNGS_S, Belief
from schemas.records import SECOND_US


@dataclass(frozen=True)
class PauseSettings:
    """Odds are log-odds: 0 is even, 1.4 is 80 %, 3 is 95 %."""

    sure_at_s: tuple[float, ...] = (10, 20, 45)
    sure: tuple[float, ...] = (0.5, 1.8, 2.4)
    """A pause is counted as far as it has these odds. A longer one calls staff, and needs more."""
    firm_s: float = 12  # from here on only breathing at rest ends a pause; movement does not
    long_s: float = 40  # from here on, or after movement, only the clearest; the count then needs no model
    ends_firm: float = 1.0
    ends_long: float = 3.0
    clear_s: int = 3  # in a row, for a long pause: one gasp is over sooner
    kept_share: float = 0.75  # the model keeps time less well than a counter, and may trail it this far
    take_back_s: float = 8  # a firm pause is dated back only by more than the ladder's own blur
    exact_s: float = 11  # up to here the likeliest length is taken once the pause is sure
    first_life: float = 2.5  # of breathing or movement, before a sensor that has just started vouches
    first_life_late: float = 1.0  # the same once it has had `warm_up_s`
    warm_up_s: int = 16  # two and a half breaths at 10 a minute
    sustained_s: int = 4  # of movement; longer than a twitch and its echo
    moving: float = 0
    alive_s: float = 9  # longer than the gap between the slowest breaths
    evident: float = 2.0  # of breathing at rest, to give a rate or to vouch for someone
    unproven_s: int = 20  # at rest without that; a longer guess that breathing goes on is doubt
    blind_s: int = 60  # of doubt


SETTINGS = PauseSettings()
_SURE = np.interp(RUNGS_S, SETTINGS.sure_at_s, SETTINGS.sure).tolist()
_LIKELY = [0.0] * len(RUNGS_S)
_RECALL_S = 100  # beyond the ladder's end


class Pause:
    """Seconds here are those that were watched. A gap in the data is the cell's to account for."""

    def __init__(self, was_long: bool) -> None:
        self.seconds = 0.0
        self.last_breath_us: int | None = None
        self.age_s = 0
        self.is_alive = False
        """Life is likelier than not, was evident a moment ago, and no firm pause stands."""
        self.is_long = was_long
        self._ends_us: deque[int] = deque(maxlen=_RECALL_S)
        self._doubt_s = self._clear_s = self._moving_s = self._unproven_s = 0
        self._has_moved = False

    @property
    def is_starting(self) -> bool:
        return self.last_breath_us is None and self.age_s < SETTINGS.warm_up_s

    @property
    def is_firm(self) -> bool:
        return self.seconds >= SETTINGS.firm_s

    @property
    def is_clear(self) -> bool:
        """Breathing at rest has been beyond doubt for some seconds."""
        return self._clear_s >= SETTINGS.clear_s

    def doubt_movement(self) -> None:
        """What moves now may be someone else, so only clear breathing shall end this pause, however short."""
        self._has_moved = self.last_breath_us is not None

    @property
    def is_blind(self) -> bool:
        """The model has been unable to tell breathing from none: for long, or ever since the start."""
        return self._doubt_s >= SETTINGS.blind_s

    def step(self, belief: Belief, end_us: int) -> None:
        self.age_s += 1
        self._ends_us.append(end_us)
        self._moving_s = self._moving_s + 1 if belief.moving > SETTINGS.moving else 0
        self._clear_s = self._clear_s + 1 if belief.breathing > SETTINGS.ends_long else 0
        is_evident = belief.breathing > SETTINGS.evident or self._moving_s >= SETTINGS.sustained_s
        self._unproven_s = 0 if is_evident else self._unproven_s + (not self._moving_s)
        is_proven = self._unproven_s < SETTINGS.unproven_s
        sure_s, likely_s = min(belief.quiet_s(_SURE), self.age_s), min(belief.quiet_s(_LIKELY), self.age_s)
        measured_s = max(sure_s, min(likely_s, sure_s / SETTINGS.kept_share, SETTINGS.exact_s))
        is_open = self._is_open(belief)
        if is_open:
            self._doubt_s = 0 if is_proven else self._doubt_s + 1
            self._has_moved = self.is_long = False
            self._set(
                measured_s
                if sure_s >= SETTINGS.kept_share * likely_s or likely_s > SETTINGS.alive_s
                else likely_s
            )
        else:
            self._has_moved |= self._moving_s >= SETTINGS.sustained_s
            shown_s = likely_s if self.last_breath_us is None else sure_s  # at a start, life must show itself
            self._go_on(measured_s, shown_s >= SETTINGS.kept_share * self.seconds)
        self.is_alive = is_open and is_proven and likely_s < SETTINGS.alive_s

    def _is_open(self, belief: Belief) -> bool:
        """Whether the model's word may shorten the pause."""
        if self.is_long or self._has_moved:
            return self.is_clear
        if self.last_breath_us is None:
            needed = SETTINGS.first_life if self.is_starting else SETTINGS.first_life_late
            return belief.breathing > needed or self._moving_s >= SETTINGS.sustained_s
        return not self.is_firm or belief.breathing > SETTINGS.ends_firm

    def _go_on(self, measured_s: float, is_borne_out: bool) -> None:
        if self.last_breath_us is not None and measured_s > self.seconds + SETTINGS.take_back_s:
            self._set(measured_s)  # what passed for breathing was none
        elif is_borne_out or self.is_long or self._has_moved or self.is_starting:
            self.seconds += 1
            self._doubt_s = min(self._doubt_s, SETTINGS.blind_s - 1)
        elif self.last_breath_us is None:
            self._doubt_s = SETTINGS.blind_s
        else:
            self._doubt_s += 1
            self._set(self.seconds)
        self.is_long |= self.seconds >= SETTINGS.long_s

    def _set(self, seconds: float) -> None:
        self.seconds, whole = seconds, min(int(seconds), len(self._ends_us) - 1)
        self.last_breath_us = self._ends_us[-1 - whole] - round(seconds - whole) * SECOND_US
