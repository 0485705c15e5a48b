"""Whether the bed is occupied, and whether someone else is there.

Silence never empties a bed. It takes a movement that leaves the bed, with the body's echo gone behind it.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processors.fmcw.cells import Complexes, Mask
from processors.fmcw.sweeps import power
from processors.fmcw.whereabouts import Whereabouts


@dataclass(frozen=True)
class PresenceSettings:
    entry_s: int = 2  # of movement in an empty bed; a sleeve over it is briefer
    entry_breathing_s: int = 8  # or of breathing in it
    away_s: int = 2  # of movement outside, after the last in bed
    handover_s: int = 7  # between those two: someone may stand by the bed first
    settled_s: int = 4  # of a quiet bed, over which its echo is averaged
    exit_within_s: int = 40  # of the last movement seen
    visit_s: int = 2  # one second of movement may be noise
    visit_ends_s: int = 15
    company_s: int = 120  # a visitor who stands still may not have gone
    like_empty: float = 0.15  # of a body's echo; rumpled bedding differs by less
    left_behind: float = 0.12  # of the echo from above the mattress; one turn in 25 leaves so little
    left_in_doubt: float = 0.015  # if it may be a visitor who left; no turn in 100 left less than 0.04
    came_to_rest: float = 0.05  # of a walker's power, as a new still echo


SETTINGS = PresenceSettings()
_NEVER = -(10**9)


class Presence:
    def __init__(self, out: bool, above: Mask | None) -> None:
        """`above` is the cells over the mattress, or None if the bed is only known as where the chest was."""
        self.out, self._above = out, above
        self.visit = False
        self.confirmed = not out
        """False between a movement into an empty bed and the first breaths in it."""
        self._now_s = self._entering_s = self._outside_run_s = self._breathing_s = 0
        self._stirred_s = self._bed_s = self._near_s = self._outside_s = self._beside_s = self._company_s = (
            _NEVER
        )
        self._away: list[Whereabouts] = []  # the movement outside since the last in bed
        self._echoes: deque[Complexes] = deque(maxlen=SETTINGS.settled_s)
        self._occupied: Complexes | None = None
        self._empty: Complexes | None = None
        self._body_power = 0.0

    def update(self, where: Whereabouts, echo: Complexes, bed: Mask, breathing: bool) -> None:
        """`echo` is the second's mean, and `breathing` says that the chest's cell is breathing right now."""
        self._now_s += 1
        self._echoes.append(echo)
        self._track(where)
        self._breathing_s = self._breathing_s + 1 if breathing else 0
        # Whoever walks by the bed can leave a ghost of a breath in it.
        alone = not self._away or self._now_s - self._outside_s > SETTINGS.settled_s
        if alone and self._breathing_s >= (SETTINGS.entry_breathing_s if self.out or self._away else 1):
            self.out, self.confirmed, self._away = False, True, []
            if self._now_s - self._bed_s > SETTINGS.settled_s:
                self._occupied = self._echo()
        elif self.out:
            self._watch_empty_bed(bed)
        elif not breathing and self._is_vacated(bed):
            if self.confirmed and self._occupied is not None:
                self._body_power, self._empty = _difference(self._echo(), self._occupied, bed), None
            self.out, self.confirmed, self._away, self._company_s = True, False, [], _NEVER
        self._watch_for_visits(where)

    def _track(self, where: Whereabouts) -> None:
        now_s = self._now_s
        self._entering_s = self._entering_s + 1 if where.in_bed else 0
        self._outside_run_s = self._outside_run_s + 1 if where.outside else 0
        if where.in_bed:
            self._bed_s, self._away = now_s, []
            if self.confirmed and 2 <= now_s - self._beside_s <= 6:  # too long ago for a leg on its way out
                self._company_s = now_s
        if where.beside and now_s - self._beside_s > 3:
            self._beside_s = now_s
        if where.outside:
            self._outside_s = now_s
            after_bed = where.near and now_s - self._bed_s <= SETTINGS.handover_s
            if after_bed and not self._away and self.confirmed:
                # A leaver comes out of the bed without a break. Anyone else may have walked up to it.
                unbroken = (
                    self._outside_run_s == 1 and now_s - self._stirred_s == 1 and now_s - self._bed_s <= 3
                )
                if not (unbroken and where.close):
                    self._company_s = now_s
            if self._away or after_bed:
                self._away = [*self._away[-9:], where]
        if where.strongest:
            self._stirred_s = now_s
        if where.near:
            self._near_s = now_s

    def _watch_empty_bed(self, bed: Mask) -> None:
        if self._entering_s >= SETTINGS.entry_s:
            self.out = False
        elif self._now_s - max(self._bed_s, self._outside_s) > SETTINGS.settled_s:
            echo = self._echo()
            stayed = self._empty is not None and 0 < self._body_power / 2 < _difference(
                echo, self._empty, bed
            )
            if (
                stayed and self._now_s - self._bed_s < SETTINGS.handover_s
            ):  # after a movement too brief to count
                self.out = False
            else:
                self._empty = echo

    def _watch_for_visits(self, where: Whereabouts) -> None:
        """Someone moves by the bed, and did not come out of it."""
        # A visitor who leans over the bed moves in it.
        seen_s = min(max(self._near_s, self._bed_s), self._near_s + SETTINGS.company_s)
        if where.near and self._outside_run_s >= SETTINGS.visit_s and self.confirmed and not self._away:
            self.visit = True
        elif self.out or self._now_s - seen_s >= SETTINGS.visit_ends_s:
            self.visit = False
        if self.visit:
            self._company_s = self._now_s

    def _is_vacated(self, bed: Mask) -> bool:
        now_s, away = self._now_s, self._away
        if not away or (len(away) < SETTINGS.away_s and not away[-1].at_edge):
            return False
        if now_s - self._bed_s < SETTINGS.settled_s or now_s - self._outside_s > SETTINGS.exit_within_s:
            return False
        echo, occupied = self._echo(), self._occupied
        like_empty = (
            self._empty is not None
            and _difference(echo, self._empty, bed) < SETTINGS.like_empty * self._body_power
        )
        # The one who left may be the escort of someone who was put to bed, or of someone never seen breathing.
        if not self.confirmed or occupied is None:
            return like_empty
        company = now_s - self._company_s < SETTINGS.company_s
        if self._above is None:
            return like_empty if company else self._has_left_the_view(echo, occupied, bed)
        doubt = company or (
            self._empty is not None and _difference(echo, self._empty, bed) > self._body_power / 2
        )
        before, after = (float(power(cells[self._above]).sum()) for cells in (occupied, echo))
        return like_empty or after < (SETTINGS.left_in_doubt if doubt else SETTINGS.left_behind) * before

    def _has_left_the_view(self, echo: Complexes, occupied: Complexes, bed: Mask) -> bool:
        """With no bed configured, a body that came to rest elsewhere in view is still ours to watch."""
        if self._now_s - self._outside_s < SETTINGS.settled_s:
            return False
        last = self._away[-1]
        new = power(echo - occupied)[~bed].max(initial=0)
        return bool(new < max(SETTINGS.came_to_rest * last.strongest, last.noise))

    def _echo(self) -> Complexes:
        return np.asarray(np.mean(self._echoes, axis=0))


def _difference(echo: Complexes, other: Complexes, cells: Mask) -> float:
    """The power by which two echoes differ in some cells, once the radar's own drift in phase is taken out."""
    drift = np.exp(1j * np.angle(np.vdot(other[~cells], echo[~cells])))
    return float(power(echo[cells] - drift * other[cells]).sum())
