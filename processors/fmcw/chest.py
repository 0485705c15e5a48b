"""Finds the chest among the cells, stays on it, and gives its echo."""

from collections import deque
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from processors.fmcw.cells import Bed, Cells, Complexes, Mask
from processors.fmcw.sweeps import power
from processors.processor import Floats


@dataclass(frozen=True)
class ChestSettings:
    window_s: int = 16  # one breath at the slowest rate
    reach_m: float = 0.2  # the depth of a trunk
    most_cells: int = 8
    over_noise: float = 2  # of the quieter cells' floor, within a second; noise gives a half
    switch: float = 2  # another cell must have this much more power
    active: float = 0.25  # of the cell's floor; anything fainter cannot be told from a ghost
    refit_over_noise: float = 3  # cells are joined by movement, never by the noise of a pause
    refit_share: float = 0.3  # of the chest's power while breathing
    power_fades: float = 0.9  # each second
    explained: float = 0.5  # a cell whose change others explain beyond this may be their ghost
    witnesses: int = 3  # the strongest other cells that are asked
    judged_after_s: int = 4
    outside_m: float = 0.15  # a shoulder reaches this far over the bed's edge
    ghost_weaker: float = 6  # power that a bounce loses at the least
    proof_lasts: float = (
        0.3  # a chest that was told from its neighbour is no ghost while it keeps this of its power
    )
    ghost_share: float = 0.8  # of the chest cell's power that a stronger source elsewhere explains
    shun_s: int = 600  # how long a cell that held no chest is passed over, unless the person moves there


SETTINGS = ChestSettings()
SLOW_SHARE = 1 / 8
"""What is allowed for noise in `Chest.slow`, as a share of the cell's floor."""
Source = Literal["own", "unsure", "ghost"]


class Chest:
    """Once breaths are seen it is locked until the person moves: after an arrest, the next best cell is not theirs."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._seconds: deque[Complexes] = deque(maxlen=SETTINGS.window_s)
        self._halves: deque[Complexes] = deque(maxlen=2 * SETTINGS.window_s)
        self._last: Complexes | None = None
        self._members: NDArray[np.intp] = np.zeros(1, np.intp)
        self._weights: Complexes = np.ones(1, complex)
        self._place, self._proven = 0j, 0.0
        self._shunned_s = np.zeros(cells.size)
        self._holds_movement = False
        self.cell: int | None = None
        self.locked = False
        self.slow: Floats = np.zeros(cells.size)
        """Each cell's power at the pace of breathing, since the last movement."""
        self.power = 0.0
        """That of the chest's cell, while it was last breathing."""

    def disturb(self, where: Mask) -> None:
        """The person moved, so the chest may be anywhere."""
        self._shunned_s[where] = self._proven = 0
        self._seconds.clear()
        self._halves.clear()
        self.locked, self._holds_movement = False, True

    def try_another(self, bed: Bed | None, floor: Floats) -> bool:
        """What was taken for the chest is none. Moves on if something else, and not its ghost, moves slowly too."""
        if self.cell is None or len(self._halves) < 2 * SETTINGS.window_s:
            return False
        own = self.own_cells()
        scores = self.scores(bed) * ~own * (self.slow > SETTINGS.refit_over_noise * floor)
        rival = int(scores.argmax())
        if not scores[rival] or self._explained(rival, own) > SETTINGS.explained:
            return False
        self._shunned_s[own], self.cell, self.locked = SETTINGS.shun_s, rival, False
        return True

    def follow(
        self, values: Complexes, bed: Bed | None, reach: Mask, floor: Floats, breathing: bool
    ) -> Complexes:
        """The chest's echo at each sweep, with no step where the cells that make it up change.

        It is sought in `bed`, among the cells in `reach`. `floor` is that of `Movement`.
        """
        self._seconds.append(values)
        middle = len(values) // 2
        self._halves.extend((values[:middle].mean(axis=0), values[middle:].mean(axis=0)))
        if self._holds_movement and len(self._seconds) > SETTINGS.judged_after_s:
            # The movement's last second would outweigh all that follows, and so hide both noise and ghosts.
            for rows in (self._seconds, self._halves, self._halves):
                rows.popleft()
            self._holds_movement = False
        self._shunned_s -= 1
        self._measure(floor)
        if not self.locked:
            self._search(self.scores(bed, reach))
        if self.cell is not None and (breathing or not self.locked):
            self._join(self.cell, floor)
        if breathing and self.cell is not None:
            self.power = max(
                float(self.slow[self.cell]), SETTINGS.power_fades * self.power if self.locked else 0
            )
            self.locked = True
        echo = (
            np.vstack((values[0] if self._last is None else self._last, values))[:, self._members]
            @ self._weights
        )
        joined: Complexes = echo[1:] + (self._place - echo[0])
        self._last, self._place = values[-1], complex(joined[-1])
        return joined

    def own_cells(self) -> Mask:
        return (
            np.zeros(self._cells.size, bool)
            if self.cell is None
            else self._cells.around(self.cell, SETTINGS.reach_m)
        )

    def is_active(self, floor: Floats) -> bool:
        """Whether the chest's cell moves by more than its noise."""
        return self.cell is not None and bool(self.slow[self.cell] > SETTINGS.active * floor[self.cell])

    def is_noise(self, floor: Floats, noise: float) -> bool:
        """Whether the chest's cell is no livelier than an empty one. `noise` is that of `Movement`.

        Its own floor cannot say: at 60 GHz a deep breath can spin the echo too fast to be foreseen.
        """
        return (cell := self.cell) is None or bool(
            not self.is_active(floor)
            and np.mean([second[:, cell].var() for second in self._seconds]) < SETTINGS.over_noise * noise
        )

    def source(self, bed: Bed, floor: Floats) -> Source:
        """A `ghost` only echoes someone outside the bed, such as the sleeper in the next."""
        if self.cell is None or len(self._seconds) < SETTINGS.judged_after_s:
            return "unsure"
        own = float(self.slow[self.cell])
        if 0 < SETTINGS.proof_lasts * self._proven < own:
            return "own"
        outside = bed.distances_m(self._cells.places_m(self.slow), self._cells) > SETTINGS.outside_m
        # Noise is explained by nothing, so it is left out of the reckoning.
        signal = own / (own + SLOW_SHARE * floor[self.cell] + 1e-300)
        rivalled = self.slow[outside].max(initial=0) > SETTINGS.ghost_weaker * own
        share = self._explained(self.cell, outside) / max(signal, SETTINGS.explained) if rivalled else 0
        if share < SETTINGS.explained and self.locked and len(self._halves) == 2 * SETTINGS.window_s:
            self._proven = max(own, self._proven)
        return "ghost" if share > SETTINGS.ghost_share else "unsure"

    def _explained(self, cell: int, by: Mask) -> float:
        """The share of a cell's slow change that the strongest of some other cells account for."""
        others = np.flatnonzero(by)
        chosen = [*others[self.slow[others].argsort()[-SETTINGS.witnesses :]], cell]
        rows = np.array([half[chosen] for half in self._halves])
        rows = rows[2:] - rows[:-2]
        left = rows[:, -1] - rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=0.03)[0]
        return float(1 - power(left).sum() / (power(rows[:, -1]).sum() + 1e-300))

    def _measure(self, floor: Floats) -> None:
        if len(self._seconds) < 2:  # too soon to tell a pace, so whatever changes most is followed
            self.slow = power(self._seconds[0] - self._seconds[0].mean(axis=0)).mean(axis=0)
            return
        halves = np.array(self._halves)
        halves = (halves[1:] + halves[:-1]) / 2
        lag = min(3, len(halves) - 2)  # 1.5 s passes breathing, and little of drift
        self.slow = np.maximum(power(halves[lag:] - halves[:-lag]).mean(axis=0) / 2 - SLOW_SHARE * floor, 0)

    def scores(self, bed: Bed | None, reach: Mask | bool = True) -> Floats:
        """`slow`, in the cells where the chest may be."""
        in_bed = bed.holds(self._cells.places_m(self.slow), self._cells) if bed else True
        return np.where((self._shunned_s <= 0) & reach & in_bed, self.slow, 0)

    def _search(self, scores: Floats) -> None:
        best = int(scores.argmax())
        if scores[best] and (self.cell is None or scores[best] > SETTINGS.switch * scores[self.cell]):
            self.cell = best

    def _join(self, cell: int, floor: Floats) -> None:
        """Adds up the cells that move with the chest's, each in its phase."""
        noise_power = float(floor[cell]) / 2
        if self.locked and self.slow[cell] < max(
            SETTINGS.refit_over_noise * noise_power, SETTINGS.refit_share * self.power
        ):
            return
        near = np.where(self._cells.around(cell, SETTINGS.reach_m), self.slow, 0)
        members = np.union1d(near.argsort()[-SETTINGS.most_cells :], cell)
        members = members[(near[members] > 0) | (members == cell)]
        rows = np.concatenate([second[:, members] for second in self._seconds])
        centred = rows - rows.mean(axis=0)
        weights = centred.conj().T @ centred[:, members.searchsorted(cell)]
        self._members, self._weights = members, weights / (np.linalg.norm(weights) + 1e-300)
