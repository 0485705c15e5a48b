"""What is warm in a thermopile's picture, against a background that never learns a person."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from processors.dsp.spectrum import quantile
from processors.infrared.pictures import SIDE
from processors.processor import Floats

# A row for each square of four pixels: a person always covers several, and a square halves the noise.
SQUARES = np.kron(*[(np.eye(SIDE - 1, SIDE) + np.eye(SIDE - 1, SIDE, 1)) / 2] * 2)
_SLOPE = np.gradient(np.eye(SIDE), axis=0)
# What turns a picture into its slope, which is also how it changes when the body shifts that way.
DOWN, ACROSS = np.kron(_SLOPE, np.eye(SIDE)), np.kron(np.eye(SIDE), _SLOPE)
_NEIGHBOURS = np.kron(*[sum(np.eye(SIDE, k=offset) for offset in (-1, 0, 1))] * 2)


@dataclass(frozen=True)
class SceneSettings:
    """The first three are for a Grid-EYE, and shrink with `Movement.coarseness`."""

    enters_c: float = 0.7  # a square's mean; a person in a winter coat under the ceiling gives 1 to 2
    stays_c: float = 0.5
    pixel_c: float = 0.45  # warmer than this, a pixel near a body is kept out of the background
    stranger_c: float = 1.3  # with no background yet: an empty room's own pattern reaches 1
    stranger_edge: float = 0.7  # of that, in each of its pixels
    room_share: float = 0.25  # of the pixels are taken to show the room
    room_spread_c: float = 0.3  # around their level, plus twice the noise
    over_noise: float = 2.5  # of a pixel's mean; a square has half that noise
    learning_s: float = 30
    clearing_s: float = 3  # nobody is colder than the room, so such a pixel is background at once


SETTINGS = SceneSettings()


class Scene:
    """Temperatures are kept relative to the picture's own level, which drifts by a degree within minutes."""

    def __init__(self, background: list[float] | None) -> None:
        self.background = None if background is None else np.array(background)
        self.warmth: Floats = np.zeros(SIDE * SIDE)
        """Each pixel's degrees above the background."""
        self.peak_c = 0.0
        self.occupied = False
        self._learned_s = 0 if background is None else SETTINGS.learning_s

    def update(self, picture: Floats, noise_c: float, coarseness: float, may_learn: bool) -> None:
        """`picture` is a second's mean, and `noise_c` the noise of one of its pixels."""
        if self.background is None:
            self.background = _guess_background(picture)
        change = picture - self.background
        level = float(quantile(change, SETTINGS.room_share))
        self.warmth = (
            change
            - change[np.abs(change - level) <= SETTINGS.room_spread_c * coarseness + 2 * noise_c].mean()
        )
        squares = SQUARES @ self.warmth
        self.peak_c = float(squares.max())
        least_c = coarseness * (SETTINGS.stays_c if self.occupied else SETTINGS.enters_c)
        self.occupied = self.peak_c > max(least_c, SETTINGS.over_noise * noise_c)
        if may_learn:
            self._learn(squares, coarseness)

    def _learn(self, squares: Floats, coarseness: float) -> None:
        assert self.background is not None
        self._learned_s = min(self._learned_s + 1, SETTINGS.learning_s)
        steps = np.full(SIDE * SIDE, 1 / (self._learned_s + 1))
        if self.occupied:
            steps[_NEIGHBOURS @ (SQUARES.T @ (squares > coarseness * SETTINGS.pixel_c)) > 0] = 0
        steps[self.warmth < -coarseness * SETTINGS.enters_c] = 1 / SETTINGS.clearing_s
        self.background = self.background + steps * self.warmth


def _guess_background(picture: Floats) -> Floats:
    """Someone may be there from the first picture on: whatever is warm and at least two pixels wide."""
    above = (picture - quantile(picture, SETTINGS.room_share)).reshape(SIDE, SIDE)
    wide = scipy.ndimage.binary_opening(above > SETTINGS.stranger_edge * SETTINGS.stranger_c, np.ones((2, 2)))
    cores = (SQUARES.T @ (SQUARES @ above.ravel() > SETTINGS.stranger_c) > 0) & wide.ravel()
    body: NDArray[np.bool_] = _NEIGHBOURS @ cores > 0
    room_c = np.median(above.ravel()[~body]) if (~body).sum() > SIDE else 0
    return np.where(body, np.minimum(above.ravel(), room_c), above.ravel())
