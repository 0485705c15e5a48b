"""What both default methods make of movement, rhythm and breaths: the person's state."""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

from processors.dsp.faint_breaths import HISTORY_S, FaintBreaths, Line
from processors.dsp.rhythm import Rhythm
from processors.processor import NOT_MEASURED, Floats, Memory, Rate, Reading, Second
from schemas.records import SECOND_US, Activity, Health


@dataclass(frozen=True)
class LifeSettings:
    sustained_s: tuple[int, int] = (6, 10)  # so many of so many; a twitch and its echo in a filter stay below
    restless_s: tuple[int, int] = (18, 40)  # twitches and spikes reach 14
    showing_s: int = 120
    shown_share: float = 0.25  # of those, with breathing; a sleeper under a blanket gives glimpses of 0.15
    warm_up_s: int = 16  # two and a half breaths at 10 a minute
    at_rest_s: int = 10  # where breathing cannot show, a movement vouches for someone this long
    proving_s: int = 19  # finding breathing anew takes two and a half breaths
    longest_excuse_s: int = 25
    rates_every_s: int = 3
    least_quality: float = 0.3


SETTINGS = LifeSettings()
_NEVER_SHOWN = "this person's breathing has not shown yet; they may be too far, covered or away"


class MovementSigns(NamedTuple):
    """A second's movement."""

    moving: bool
    """Enough to spoil the breathing trace."""
    gross: bool
    """More than interference could cause."""
    shaking: bool
    """Enough to look for a rhythm in."""
    sweeping: bool = False
    slight: bool = False
    """Quick, though perhaps only a spike: many such seconds show someone restless."""
    jerks: bool = False
    """See `Rhythm.push`."""


class Life:
    """Each second: `move`, then `breathe` unless there was movement, then `reading`."""

    def __init__(self, rate_hz: int, memory: Memory) -> None:
        usual = memory.get("usual")
        self.breaths = FaintBreaths(usual and Line(*usual))
        self.rhythm = Rhythm(rate_hz, memory.get("latched_s", 0))
        self.breathing = Rate(reason="warming up")
        self.age_s = 0
        self.quiet_s = 0
        """Seconds without movement or a gap, up to the length of the history."""
        self.lively_s = self.moved_s = -math.inf
        """When movement last showed someone to be alive, and when there last was gross movement."""
        self.shown: bool = memory.get("shown", bool(usual))
        """This person's breathing has been followed, so its absence means something."""
        self._showing: deque[bool] = deque(maxlen=SETTINGS.showing_s)
        self._moving = self._blind = False
        self._gross: deque[bool] = deque(maxlen=SETTINGS.sustained_s[1])
        self._slight: deque[bool] = deque(maxlen=SETTINGS.restless_s[1])
        self._unproven_s = self._excused_s = 0

    def memory(self) -> Memory:
        usual = self.breaths.usual and list(self.breaths.usual)
        return {"usual": usual, "shown": self.shown, "latched_s": self.rhythm.latched_s}

    def forget_person(self) -> None:
        self.shown = False
        self._showing.clear()

    @property
    def is_breathing(self) -> bool:
        return self.age_s - self.breaths.last_s < self.breaths.patience_s

    def move(self, second: Second, rows: Floats, signs: MovementSigns) -> None:
        moving = signs.moving
        self.age_s += second.missed_s + 1
        self._moving, self.moved_s = moving, self.age_s if signs.gross else self.moved_s
        self._gross.append(signs.gross)
        self.rhythm.push(rows, signs.shaking, signs.sweeping, signs.jerks)
        self._slight.append(signs.slight)
        sustained = sum(self._gross) >= SETTINGS.sustained_s[0] or sum(self._slight) >= SETTINGS.restless_s[0]
        self.quiet_s = min(self.quiet_s + second.missed_s + 1, HISTORY_S)
        if moving or second.missed_s > 1:
            self.quiet_s = 0
            self.breaths.interrupt(new_posture=sustained)
            self.breathing = Rate(reason="moving" if moving else "a gap in the data")
        if moving and (sustained or self.age_s - self.breaths.last_s < 2 * self.breaths.patience_s):
            self.lively_s = self.age_s
        # Rests between bouts of activity are too short to show a breath, and must not add up to an alarm.
        # So after a bout, as many seconds are excused as had been counted before it.
        if moving and sustained and not self.rhythm.latched_s:
            self._excused_s = min(self._unproven_s, SETTINGS.longest_excuse_s)

    def breathe(self, trace: Floats, noise: float, least: float = 0) -> None:
        """`trace` holds the last `quiet_s`, or less."""
        before_s = self.breaths.last_s
        self.breaths.push(trace, self.age_s, noise, least)
        if self.breaths.last_s > before_s:
            self._unproven_s = self._excused_s = 0
        self._showing.append(self.is_breathing)
        self.shown = self.shown or sum(self._showing) >= SETTINGS.shown_share * len(self._showing)
        if self.breathing.bpm is None or not self.is_breathing or self.age_s % SETTINGS.rates_every_s == 0:
            self.breathing = self.breaths.rate(trace, self.age_s)

    def state(self) -> Activity:
        if self.rhythm.convulsing:
            return "convulsion"
        if self._moving:
            return "motion"
        return "still" if self.is_breathing or self.age_s - self.lively_s < SETTINGS.proving_s else "concern"

    def reading(
        self, second: Second, state: Activity, hidden: str | None = None, heart: Rate = NOT_MEASURED
    ) -> Reading:
        """`hidden` says why breathing could not show now, if the sensor knows of a reason."""
        hidden = hidden or (None if self.shown else _NEVER_SHOWN)
        sees_breathing, unmoved_s = not hidden, self.age_s - self.moved_s
        if hidden and state in ("still", "concern") and not self.is_breathing:
            state = "still" if unmoved_s <= SETTINGS.at_rest_s else "concern"
        if state == "concern" and self.age_s < SETTINGS.warm_up_s:
            return self._unknown("starting", "warming up")
        # Once blind it stays so through a turn in bed, or the alarm would come anew after each.
        self._blind |= state == "concern" and min(self.age_s, unmoved_s) > SETTINGS.proving_s
        self._blind &= bool(hidden) and state != "empty"
        if hidden and self._blind and state in ("still", "concern"):
            return self._unknown("blind", hidden)
        if state in ("still", "concern"):
            sees_breathing &= not self._excused_s
            self._unproven_s += sees_breathing
            self._excused_s = max(0, self._excused_s - 1)
        ago_s = self.age_s - self.breaths.last_s
        return Reading(
            state=state,
            quality=max(SETTINGS.least_quality, self.breaths.quality if self.is_breathing else 0),
            sees_breathing=sees_breathing,
            last_breath_us=None if math.isinf(ago_s) else self._last_breath_us(second),
            conditions=self.rhythm.conditions,
            breathing=Rate(reason="nobody in view") if state == "empty" else self.breathing,
            heart=heart,
        )

    def _unknown(self, health: Health, detail: str) -> Reading:
        return replace(Reading.unknown(health, detail), conditions=self.rhythm.conditions)

    def _last_breath_us(self, second: Second) -> int:
        """The same breath always gets the same time, to the microsecond."""
        return second.end_us - self.age_s * SECOND_US + round(self.breaths.last_s * SECOND_US)
