"""Finds single breaths in a band-passed trace of any unit, so that a pause is timed from the last one.

Breathing that is under way is followed swing by swing. After a pause or a movement it takes several swings
like the earlier ones, because a gasp, a twitch or a filter's ringing gives one or two. Breathing unlike the
earlier breathing, or the first ever, has to prove itself by its rhythm.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from processors.dsp.swings import Swing, Swings


@dataclass(frozen=True)
class BreathSettings:
    over_noise: float = 6.0  # noise alone swings by 3 standard deviations, and seldom by 6
    of_usual: float = 0.25  # a hypopnoea keeps more than this of the depth; the heartbeat has less
    hysteresis: float = 0.25  # of the recent swings: passes over the heart's ripple
    shortest_s: float = 1.25  # 48 a minute; anything faster is the heart, unless the rate rose to it
    heart_like_s: float = 1.6  # a weak rhythm faster than this is more likely a slow heart
    least_of_usual: float = 0.08  # breathing does not fade further than this unless the person moves
    longest_s: float = 16.0  # a little under 4 a minute
    long_pause_s: float = 15.0  # after this, one breath could be an agonal gasp
    one_breath_s: float = 19.0  # a pause this short ends with one breath, if that is just like the others
    alarming_pause_s: float = 38.0  # swings that begin after this could end an alarm
    faint_over_noise: float = 20.0  # below this, drift swings as far as a shallow breath
    of_usual_when_faint: float = 0.42
    # Each is enough alone: so many swings, this far over the noise, with the longest cycle this many times the
    # shortest. Drift does not reach the first; it reaches the last, but does not keep time so well.
    rhythms: tuple[tuple[int, float, float], ...] = ((5, 30, 1.5), (7, 9, 1.5), (10, 6, 1.25))
    unevenness: float = 3.0  # largest swing against smallest, in a rhythm
    learning: float = 0.12  # each swing's weight in the usual breath


class UsualBreath(NamedTuple):
    size: float
    speed: float
    period_s: float


class Breaths:
    def __init__(
        self, rate_hz: float, usual: UsualBreath | None = None, settings: BreathSettings | None = None
    ) -> None:
        self.usual = usual
        """Learned from breaths alone, so it stands still during a pause."""
        self.last_s: float | None = None
        self.since_s = math.inf
        """When the present run of breaths began."""
        self.clear_s = -math.inf
        """The last breath that swung further than drift can."""
        self.only_clear = False
        """Set it to pass over all others."""
        self._settings = settings or BreathSettings()
        self._swings = Swings(rate_hz)
        self._recent: deque[float] = deque(maxlen=8)
        self._rate_hz, self._ripple = rate_hz, 0.0
        self._following = self._moved = False
        self._learned: Swing | None = None
        self._replaced: tuple[float, UsualBreath] | None = None
        """When a rhythm of its own last replaced the usual breath, and what that was."""
        self._unconfirmed: tuple[float, float] | None = None
        self._waited_s = 0
        """Seconds without movement since the last breath."""

    def interrupt(self, value: complex) -> None:
        """Call instead of `push` while movement swamps the trace."""
        self._swings.restart(value)
        self._recent.clear()
        self._following, self._moved, self._unconfirmed = False, True, None

    def take_back(self, last_s: float | None, usual: UsualBreath | None) -> None:
        """What was seen after `last_s` was not breathing after all."""
        if self._replaced and last_s is not None and self._replaced[0] > last_s:
            usual = self._replaced[1]
        self.last_s, self.usual, self._following = last_s, usual, False
        self.clear_s, self._unconfirmed = min(self.clear_s, last_s or -math.inf), None

    def vouch(self, last_s: float, since_s: float, usual: UsualBreath) -> None:
        """Breathing was seen by other means."""
        self.last_s, self.since_s, self.usual = max(self.last_s or 0, last_s), since_s, usual
        self._moved, self._waited_s = False, 6

    def push(self, values: list[complex], end_s: float, noise: float) -> None:
        """A second of the trace; `noise` is its standard deviation with nobody there."""
        floor = self._settings.over_noise * noise
        self._waited_s, self._ripple = self._waited_s + 1, floor
        self._recent.append(max(abs(value - values[0]) for value in values))
        self._swings.push(values, end_s, max(0.7 * floor, self._hysteresis(end_s)))
        swings = list(self._swings.latest)
        if self._unconfirmed:
            (self.since_s, self.last_s), self._unconfirmed = self._unconfirmed, None
            self._following, self._moved, self._waited_s = True, False, 0
        if len(swings) < 2 or swings[-1].fastest_s < end_s - 4:
            return
        clear = min(swings[-1].size, swings[-2].size) > self._settings.faint_over_noise * noise
        run = 0
        if clear or not self.only_clear:
            run = self._like_usual(swings, floor) or self._deep_among_ripples(swings, floor)
        if run:
            self._learn(swings)
        else:
            run = self._rhythm(swings, noise)
        resumes = not self._following or swings[-1].fastest_s - (self.last_s or 0) > self.patience_s
        if run and resumes and self._waited_s > self._settings.long_pause_s:
            # The start of a twitch looks like one more swing, and is known as movement a second later.
            self._unconfirmed = (swings[-run].start_s, swings[-1].fastest_s)
        elif run:
            if resumes:
                self.since_s = swings[-run].start_s
            self.last_s, self._following, self._moved = swings[-1].fastest_s, True, False
            self._waited_s = 0
            if clear:
                self.clear_s = self.last_s

    @property
    def patience_s(self) -> float:
        """A longer wait than this for the next swing is a pause."""
        return min(max(6, 1.5 * self.usual.period_s), 14) if self.usual else 10

    def is_uneven(self) -> bool:
        """Whether the latest cycles differ in depth more than a machine's, even with a heartbeat on top."""
        if self.usual and self.usual.period_s < self._settings.heart_like_s:
            return False  # too few samples to a swing for its depth to be exact
        sizes = [swing.size for swing in self._swings.latest][-7:-1]
        return len(sizes) == 6 and max(sizes[::2]) > 1.12 * min(sizes[::2]) + self._ripple

    def _hysteresis(self, end_s: float) -> float:
        recent = [swing.size for swing in self._swings.latest if swing.start_s > end_s - self.patience_s]
        return self._settings.hysteresis * (median(recent[-4:]) if recent else max(self._recent))

    def _like_usual(self, swings: list[Swing], floor: float) -> int:
        """How many of the latest swings show breathing like that seen before; 0 if they do not."""
        usual, settings = self.usual, self._settings
        if usual is None:
            return 0
        waited_s = math.inf if self.last_s is None else swings[-2].fastest_s - self.last_s
        needed = 2 if self._following and waited_s < self.patience_s else 3
        if self.last_s is None or swings[-min(3, len(swings))].start_s - self.last_s > settings.long_pause_s:
            began_s = self._waited_s - (swings[-1].start_s - swings[-min(4, len(swings))].start_s)
            needed = 4 if began_s < settings.alarming_pause_s else 6
        if (
            not self._moved
            and self._waited_s < settings.one_breath_s
            and all(
                0.6 < s.size / usual.size < 1.8 and 0.5 < s.speed / usual.speed < 1.8 and s.size > 3 * floor
                for s in swings[-2:]
            )
            and 0.2 < (swings[-1].fastest_s - swings[-2].fastest_s) / usual.period_s < 0.7
        ):
            needed = 2
        run = swings[-needed:]
        faint = usual.size * settings.over_noise < settings.faint_over_noise * floor
        share = settings.of_usual_when_faint if faint else settings.of_usual
        least = max(floor, share * usual.size)
        if needed > 2:  # a long wait gives noise and the heart many chances to pass the floor
            least = max(least, min(1.5 * floor, 0.6 * usual.size))
        if needed > 3 and not self._moved:
            least = max(least, 2 * floor)
        if len(run) < needed or any(s.size < least or s.speed < share * usual.speed for s in run):
            return 0
        # A twitch and its tail swing too, but not in step with the breathing.
        slowest_s = (
            max(0.85 * usual.period_s, 2.5)
            if needed > 3 or run[-1].size < 0.45 * usual.size
            else self.patience_s
        )
        if any(after.fastest_s - before.fastest_s > slowest_s for before, after in pairwise(run)):
            return 0
        # The first swing may be a movement's tail, or start from the middle.
        partial = needed > 3 and (self._moved or run[0].size < run[1].size)
        if needed > 2 and not self._is_even(run[1:] if partial else run):
            return 0
        cycles_s = [
            after.start_s - before.start_s
            for before, after in zip(swings[-5:], swings[-5:][2:], strict=False)
        ]
        fast = cycles_s and min(cycles_s[-1], median(cycles_s)) < min(
            settings.heart_like_s - 0.15, 0.6 * usual.period_s
        )
        return 0 if fast and min(swing.size for swing in run) < usual.size else needed

    def _deep_among_ripples(self, swings: list[Swing], floor: float) -> int:
        """Near the null point each breath has a small double, which spoils every run. Its deep swings still count."""
        usual = self.usual
        if usual is None or self._moved or usual.period_s < self._settings.heart_like_s:
            return 0
        deep = [
            place
            for place, swing in enumerate(swings)
            if max(2 * floor, 0.4 * usual.size) < swing.size < 3 * usual.size
            and swing.speed > 0.4 * usual.speed
            and swing.start_s > swings[-1].start_s - 3 * usual.period_s
        ]
        if len(deep) < 5 or deep[-1] != len(swings) - 1:
            return 0
        spread = swings[-1].start_s - swings[deep[-5]].start_s > 1.3 * usual.period_s
        return len(swings) - deep[0] if spread else 0

    def _is_even(self, run: list[Swing]) -> bool:
        """The last swing may still grow, so it can only be too large."""
        sizes = [swing.size for swing in run]
        return max(sizes) <= self._settings.unevenness * min(sizes[:-1]) and sizes[-1] * 4 >= sizes[-2]

    def _learn(self, swings: list[Swing]) -> None:
        done, usual = swings[-2], self.usual
        if done is self._learned or usual is None:
            return
        self._learned = done
        # A turn into better view. Learning it step by step would leave the heart as large as a usual breath.
        run = swings[-6:-1]
        if len(run) == 5 and min(s.size for s in run) > 2 * usual.size and self._is_even(run):
            usual = usual._replace(size=median(s.size for s in run), speed=median(s.speed for s in run))

        def towards(old: float, new: float) -> float:
            return old * math.pow(min(max(new / old, 0.3), 2), self._settings.learning)

        period_s = swings[-1].start_s - swings[-3].start_s if len(swings) > 2 else usual.period_s
        self.usual = UsualBreath(
            towards(usual.size, done.size),
            towards(usual.speed, done.speed),
            towards(usual.period_s, period_s),
        )

    def _rhythm(self, swings: list[Swing], noise: float) -> int:
        """How many of the latest swings form a rhythm that stands on its own; 0 if none do."""
        settings = self._settings
        fresh = self.usual is None or (self._moved and self._waited_s < settings.long_pause_s)
        for needed, over_noise, irregularity in settings.rhythms:
            needed += 0 if fresh else 2
            run = swings[-needed:]
            if (
                len(run) < needed
                or min(swing.size for swing in run[1:-1]) < over_noise * noise
                or not self._is_even(run[1:])
            ):
                continue
            periods_s = [
                after.start_s - before.start_s for before, after in zip(run[1:], run[3:], strict=False)
            ]
            found = UsualBreath(
                median(s.size for s in run[:-1]), median(s.speed for s in run[:-1]), median(periods_s)
            )
            if max(periods_s) <= irregularity * min(periods_s) and self._could_be_breathing(found, noise):
                self._replaced = (swings[-1].fastest_s, self.usual) if self.usual else None
                self.usual = found
                return needed
        return 0

    def _could_be_breathing(self, found: UsualBreath, noise: float) -> bool:
        """When breathing stops, the heart and any fan are left, and they are rhythms too."""
        settings, usual = self._settings, self.usual
        if not settings.shortest_s <= found.period_s <= settings.longest_s:
            return False
        if usual is None:
            return True
        is_faint = found.size < 2 * settings.over_noise * noise
        least = usual.size * (settings.of_usual if is_faint else settings.least_of_usual)
        if found.size < least and not self._moved and self.last_s is not None:
            return False
        if found.period_s > settings.heart_like_s or found.size > usual.size * (
            0.5 if self._waited_s < 20 else 1.6
        ):
            return True
        # A turn towards the null point shows each breath twice, and faintly.
        doubled = any(abs(order * found.period_s / usual.period_s - 1) < 0.15 for order in (1, 2))
        return doubled and self._moved and self._waited_s < 15
