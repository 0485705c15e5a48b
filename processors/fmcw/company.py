"""Whether someone stands by the bed, and whether they lean over it, where their life passes for the patient's."""

from dataclasses import dataclass

import numpy as np

from processors.fmcw.cells import Cells, Mask
from processors.fmcw.whereabouts import Whereabouts
from processors.processor import Floats


@dataclass(frozen=True)
class CompanySettings:
    stays_s: int = 60  # after movement by the bed: a visitor may stand still
    leaves_s: int = 10  # after movement farther off, which may also be the next sleeper's
    over_m: float = 0.25  # nearer to the radar than the chest was; a turn raises it by less
    over_share: float = 0.2  # of the change at the chest's own level
    leaning_s: int = 6  # someone bent over the bed holds still between movements


SETTINGS = CompanySettings()


class Company:
    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._present_s = self._leaning_s = 0
        self._over: Mask = np.zeros(cells.size, bool)

    @property
    def is_present(self) -> bool:
        return self._present_s > 0

    @property
    def is_leaning(self) -> bool:
        return self._leaning_s > 0

    @property
    def over(self) -> Mask:
        """The cells in which a visitor would be taken for the patient."""
        return self._over & self.is_present

    def update(self, where: Whereabouts) -> None:
        """Each second."""
        self._present_s -= 1
        self._leaning_s -= 1
        if where.near and not where.in_bed:
            self._present_s = SETTINGS.stays_s
        elif where.outside:
            self._present_s = min(self._present_s, SETTINGS.leaves_s)

    def see_chest(self, cell: int) -> None:
        """While nothing moves."""
        if not self.is_present:
            self._over = self._cells.ranges_m < self._cells.ranges_m[cell] - SETTINGS.over_m

    def see_movement(self, power: Floats) -> None:
        """`power` is that of each cell in the bed."""
        over = self.over
        if (power * over).max() > SETTINGS.over_share * (power * ~over).max():
            self._leaning_s = SETTINGS.leaning_s
