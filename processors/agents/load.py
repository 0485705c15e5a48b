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
    gaining: float = 0.9  # a worker gains on its backlog while less than this comes for each frame done
    busy: float = 0.5  # share of the time; below it a delay is the broker's, and there is room for more
    reviews_before_cells: int = 2  # the extras go first, and a spool is emptied sooner than this
    headroom: float = 0.75  # of the cells that it could just carry, so that it catches up
    deepest_cut: float = 0.4
    least_share: float = 0.05
    calm_s: float = 15  # before taking more on; longer than the warm-up of what was last taken on
    aim_busy: float = 0.65


SETTINGS = LoadSettings()


class Load:
    def __init__(self, now_s: float) -> None:
        self.is_over = False
        """Heart rates and features are left out."""
        self.share = 1.0
        """Of the cells, those that are judged."""
        self._before: dict[Hashable, tuple[int, int]] = {}
        self._places: dict[Hashable, tuple[int, int]] = {}
        self._from_s, self._busy_s, self._calm_s, self._losing = now_s, 0.0, 0.0, 0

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
        is_late = busy > SETTINGS.busy and waiting * span_s > SETTINGS.late_s * done > 0
        self._losing = self._losing + 1 if is_late and came > SETTINGS.gaining * done else 0
        self._calm_s = self._calm_s + span_s if busy < SETTINGS.busy else 0
        if self._losing > SETTINGS.reviews_before_cells or (self._losing and self.share < 1):
            cut = max(SETTINGS.headroom * done / came, SETTINGS.deepest_cut)
            self.share, self._losing = max(self.share * cut, SETTINGS.least_share), 0
        elif self._losing:
            self.is_over = True
        elif self._calm_s >= SETTINGS.calm_s:
            self.is_over, self._calm_s = self.share < 1, 0
            self.share = min(self.share * SETTINGS.aim_busy / max(busy, SETTINGS.least_share), 1)
