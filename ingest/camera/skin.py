"""Chooses a face's skin: an oval, less the mouth, less whatever is not the colour of its cheeks and forehead."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np
from cv2.typing import MatLike
from numpy.typing import NDArray

from ingest.camera.video_config import SkinLimits


@dataclass(frozen=True)
class SkinSettings:
    oval: tuple[float, float] = (0.8, 0.9)  # of the box's width and height
    mouth: tuple[float, float, float] = (0.8, 0.24, 0.11)  # its centre's height, half width and half height
    probes: tuple[tuple[float, float], ...] = ((0.5, 0.2), (0.3, 0.6), (0.7, 0.6))  # forehead and cheeks
    # Limits lie this far beyond the probes' 5th and 95th percentiles. Tight ones would cut off the pulse itself.
    margins: tuple[float, float, float] = (8, 0.18, 25)  # hue of 255, lightness as a share, saturation of 255
    settling_s: float = 3  # slower than a beat, so that the limits add no rhythm
    usable: tuple[int, int] = (6, 250)  # a pixel's brightest colour; beyond, it is black or clipped


SETTINGS = SkinSettings()
_HALF_TURN = 128


class SkinMask:
    """Without `manual` limits it calibrates itself on each face, and so holds no table of skin colours."""

    def __init__(self, manual: SkinLimits | None = None) -> None:
        self._manual = manual
        self._limits: NDArray[np.float64] | None = None
        self._time_s = 0.0

    def limits(self) -> SkinLimits | None:
        """Those in use; None before the first face."""
        if self._manual or self._limits is None:
            return self._manual
        hue, lightness, saturation = self._limits.clip(0, 255).round().astype(int).T.tolist()
        return SkinLimits.model_construct(
            hue=tuple((level - _HALF_TURN) % 256 for level in hue),
            saturation=tuple(saturation),
            lightness=tuple(lightness),
        )

    def __call__(self, face: MatLike, brightest: MatLike, time_s: float) -> MatLike:
        """255 where a pixel is skin. `brightest` has each pixel's highest colour."""
        oval, probes = _shapes(*face.shape[:2])
        hls = cv2.cvtColor(cv2.blur(face, (5, 5)), cv2.COLOR_BGR2HLS_FULL)
        like = _within(hls, self._manual) if self._manual else self._like_the_probes(hls, probes, time_s)
        usable = cv2.inRange(brightest, *(np.array([level]) for level in SETTINGS.usable))
        return cv2.bitwise_and(cv2.bitwise_and(like, usable), oval)

    def _like_the_probes(self, hls: MatLike, probes: NDArray[np.intp], time_s: float) -> MatLike:
        hls[..., 0] += np.uint8(_HALF_TURN)  # skin's hues wrap through red; this puts them in the middle
        ordered = np.sort(hls.reshape(-1, 3)[probes], axis=0)
        middle = ordered[len(probes) // 2]
        margins = np.multiply(SETTINGS.margins, (1, middle[1], 1))
        limits = ordered[[len(probes) // 20, -1 - len(probes) // 20]] + np.outer((-1.0, 1.0), margins)
        if self._limits is not None and ((self._limits[0] <= middle) & (middle <= self._limits[1])).all():
            share = min(1, abs(time_s - self._time_s) / SETTINGS.settling_s)
            limits = self._limits + share * (limits - self._limits)
        self._limits, self._time_s = limits, time_s
        low, high = limits.clip(0, 255).round().astype(np.uint8)
        return cv2.inRange(hls, low, high)


def _within(hls: MatLike, limits: SkinLimits) -> MatLike:
    first, last = limits.hue
    hls[..., 0] -= np.uint8(first)  # hue is a circle, which now starts at the lowest
    low, high = np.array([(0, (last - first) % 256), limits.lightness, limits.saturation], np.uint8).T.copy()
    return cv2.inRange(hls, low, high)


@lru_cache(maxsize=64)
def _shapes(height: int, width: int) -> tuple[MatLike, NDArray[np.intp]]:
    """The oval without the mouth, and the places of a few hundred probe pixels."""
    y, x = np.ogrid[:height, :width]
    down, across = (y + 0.5) / height, (x + 0.5) / width
    mouth_y, mouth_x, mouth_height = SETTINGS.mouth
    oval = np.hypot((across - 0.5) / SETTINGS.oval[0], (down - 0.5) / SETTINGS.oval[1]) < 0.5
    oval &= np.hypot((across - 0.5) / mouth_x, (down - mouth_y) / mouth_height) > 1
    probes = np.flatnonzero(
        np.any([np.hypot(across - a, down - d) < 0.08 for a, d in SETTINGS.probes], axis=0)
    )
    return oval.astype(np.uint8) * 255, probes[:: len(probes) // 300 + 1]
