"""How far an echo has moved along its arc in the I/Q plane, when the arc's centre is unknown."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processors.processor import Floats

_CURVED = 0.02  # variance across the arc against that along it, at about one radian
_RING = 0.2  # scatter about the circle against its radius; noise has 0.46
_SMOOTH = 0.5  # power of the steps against that of the values; noise has 2


@dataclass(frozen=True)
class Arc:
    """A circle, or a line where too little of it shows. Both measure in the signal's unit, so noise keeps its size."""

    centre: complex
    radius: float
    """Infinite for a line, which runs through `centre`."""
    direction: complex
    """The line's; for a circle, 1 or -1 as the sense of turning."""

    @classmethod
    def fit(cls, values: NDArray[np.complex128], noise_power: float) -> "Arc":
        mean = complex(values.mean())
        values = values - mean
        squares = values.real**2 + values.imag**2
        spread, stretch = float(squares.mean()), complex((values**2).mean())
        across = spread - abs(stretch)
        line = cls(mean, np.inf, complex(np.exp(0.5j * np.angle(stretch))))
        if across <= max(4 * noise_power, _CURVED * (spread + abs(stretch))):
            return line
        # Taubin's fit, which unlike plain least squares does not shrink the circle of a short arc.
        design = np.column_stack(((squares - spread) / (2 * spread**0.5), values.real, values.imag))
        bend, x, y = np.linalg.eigh(design.T @ design)[1][:, 0].tolist()
        bend /= spread**0.5
        if abs(bend) * spread**0.5 < 0.01:
            return line
        # A circle fits a cloud of noise too, and the angle about it would wander like a breath.
        centre = -complex(x, y) / bend
        is_ring = np.abs(values - centre).std() < _RING / abs(bend)
        is_smooth = (np.abs(np.diff(values)) ** 2).mean() < _SMOOTH * spread
        return cls(mean + centre, 1 / abs(bend), 1) if is_ring or is_smooth else line

    def steps(self, values: NDArray[np.complex128]) -> Floats:
        """The movement from each value to the next."""
        if self.radius == np.inf:
            return np.asarray((np.diff(values) * self.direction.conjugate()).real)
        spokes = (values - self.centre) / self.radius
        turns = spokes[1:] * spokes[:-1].conj()
        # Near the centre the angle is noise.
        return np.asarray(
            self.direction.real * self.radius * np.angle(turns) * np.minimum(2 * np.abs(turns), 1)
        )

    def reversed(self) -> "Arc":
        return Arc(self.centre, self.radius, -self.direction)
