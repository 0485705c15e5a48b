"""Decides what a worker leaves undone when frames come faster than it can judge them.

It goes by offsets and by its own steady clock. A sensor whose clock is wrong, or a backlog that is shrinking, is
therefore no overload.
"""

from collections.abc import Hashable
from dataclasses import dataclass


@dataclass(frozen=True)
class LoadSettings:
    review_s: float = 1.5
    late_s: float = 1  # of work waiting
    too_late_s: float = 2  # before cells are left out: an alarm that is this late is better than none
    fewest_waiting: int = 50  # frames; in a small site one slow step would otherwise look like overload
    gaining: float = 0.9  # a worker gains on its backlog while less than this comes for each frame done
    busy: float = 0.5  # share of the time; below it a delay is the broker's
    reviews_a_cut: int = 2  # after the extras have gone; a spool is emptied sooner than this
    headroom: float = 0.75  # of the cells that it could just carry, so that it catches up
    deepest_cut: float = 0.4
    least_share: float = 0.05
    calm_wait_s: float = 0.5  # of work waiting, at most
    calm_s: tuple[float, float] = (10, 320)  # before taking more on; it doubles each time that was too much
    growth: float = 1.2  # of the share, at least
    idle: float = 0.3  # share of the time; below it the cause has gone, and there is no need to wait longer
    aim_busy: float = 0.65  # an idle worker takes on more at once


SETTINGS = LoadSettings()


class Load:
    def __init__(self, now_s: float) -> None:
        self.is_over = False
        """Heart rates and features are left out."""
        self.share = 1.0
        """Of the cells, those that are judged."""
        self._before: dict[Hashable, tuple[int, int]] = {}
        self._places: dict[Hashable, tuple[int, int]] = {}
        self._from_s, self._busy_s, self._calm_s = now_s, 0.0, 0.0
        self._losing: list[tuple[int, int]] = []  # frames done, and come, in each review of a bad run
        self._patience_s, self._has_grown = SETTINGS.calm_s[0], False

    def worked(self, seconds: float) -> None:
        self._busy_s += seconds

    def reached(self, partition: Hashable, offset: int, end: int) -> None:
        """Frames before `offset` are done, and the log ends at `end`."""
        self._places[partition] = offset, end

    def review(self, now_s: float) -> None:
        if (span_s := now_s - self._from_s) < SETTINGS.review_s:
            return
        pairs = [(now, self._before[key]) for key, now in self._places.items() if key in self._before]
        done, came = (sum(now[part] - before[part] for now, before in pairs) for part in (0, 1))
        waiting, busy = sum(end - offset for (offset, end), _ in pairs), self._busy_s / span_s
        self._before, self._places, self._from_s, self._busy_s = self._places, {}, now_s, 0
        wait_s = waiting * span_s / done if done > 0 and waiting >= SETTINGS.fewest_waiting else 0
        is_losing = busy > SETTINGS.busy and wait_s > SETTINGS.late_s and came > SETTINGS.gaining * done
        self._losing = [*self._losing, (done, came)][-SETTINGS.reviews_a_cut :] if is_losing else []
        self._calm_s = self._calm_s + span_s if wait_s < SETTINGS.calm_wait_s else 0
        needs_a_cut = len(self._losing) >= SETTINGS.reviews_a_cut and wait_s > SETTINGS.too_late_s
        patience_s = self._patience_s if busy > SETTINGS.idle else SETTINGS.calm_s[0]
        if needs_a_cut if self.is_over else is_losing:
            self._cut()
        elif self._calm_s >= patience_s:
            self._grow(busy)

    def _cut(self) -> None:
        if self.is_over:
            carried = sum(done for done, _ in self._losing) / sum(came for _, came in self._losing)
            share = self.share * max(SETTINGS.headroom * carried, SETTINGS.deepest_cut)
            self.share = max(share, SETTINGS.least_share)
        if self._has_grown:
            self._patience_s = min(2 * self._patience_s, SETTINGS.calm_s[1])
        self.is_over, self._has_grown, self._losing = True, False, []

    def _grow(self, busy: float) -> None:
        if self._has_grown:  # and that went well
            self._patience_s = max(self._patience_s / 2, SETTINGS.calm_s[0])
        growth = max(SETTINGS.growth, SETTINGS.aim_busy / max(busy, SETTINGS.least_share))
        self._has_grown, self._calm_s = self.is_over, 0
        self.is_over, self.share = self.share < 1, min(self.share * growth, 1)
