"""Draws a sitting as pictures: a plain face, but one that a real detector finds. Needs OpenCV."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from cv2.typing import MatLike
from numpy.typing import NDArray

from cellwatch.simulator.camera.face import Sitting
from schemas.errors import InputError

_WALL = (120, 125, 110)
_NOISE = 2.0  # in each pixel; it also lets a mean show changes of less than one step
# Each is (x, y, half width, half height) in face widths from the face's centre, and its share of the skin's light.
_FEATURES = (
    ((0, 0, 0.46, 0.6), 1.0),
    *(((side * 0.19, -0.11, 0.13, 0.075), 0.72) for side in (-1, 1)),
    *(((side * 0.19, -0.11, 0.075, 0.035), 0.25) for side in (-1, 1)),
    *(((side * 0.2, -0.21, 0.12, 0.022), 0.35) for side in (-1, 1)),
    ((0, 0.14, 0.085, 0.028), 0.6),
    ((0, 0.3, 0.16, 0.035), 0.45),
)


class Film:
    def __init__(
        self, sitting: Sitting, rng: np.random.Generator, size: tuple[int, int] = (320, 240)
    ) -> None:
        self._sitting, self._rng, self.size = sitting, rng, size
        self.times_s, self.face_px = sitting.times_s, 0.4 * size[1]
        self._layers = _layers(size, self.face_px)
        self._noise = rng.normal(0, _NOISE, (2 * size[1], size[0], 3)).astype(np.float32)

    def __iter__(self) -> Iterator[tuple[float, MatLike]]:
        return ((float(time_s), self.picture(number)) for number, time_s in enumerate(self._sitting.times_s))

    def picture(self, number: int) -> MatLike:
        sitting = self._sitting
        right, down = sitting.places[number] * self.face_px + sitting.away[number] * 2 * self.size[0]
        shift = np.array([[1, 0, right], [0, 1, down]])
        layers = cv2.warpAffine(self._layers, shift, self.size, borderValue=(0, 1))
        picture = cv2.transform(
            layers, np.column_stack((sitting.colours[number], sitting.light[number] * np.array(_WALL)))[::-1]
        )
        first = int(self._rng.integers(self.size[1]))
        return cv2.add(picture, self._noise[first : first + self.size[1]], dtype=cv2.CV_8U)

    def write(self, path: Path, rate_hz: float) -> None:
        """Losslessly where the container allows it. Frames are evenly spaced, so dropped ones are repeated."""
        codec = "mp4v" if path.suffix.lower() in (".mp4", ".m4v", ".mov") else "HFYU"
        writer = cv2.VideoWriter(str(path.absolute()), cv2.VideoWriter.fourcc(*codec), rate_hz, self.size)
        if not writer.isOpened():
            raise InputError(f"{path}: cannot be written as video. Use .avi or .mkv, in a folder that exists")
        times_s = self._sitting.times_s
        try:
            for number in times_s.searchsorted((np.arange(round(times_s[-1] * rate_hz)) - 0.5) / rate_hz):
                writer.write(self.picture(int(number)))
        finally:
            writer.release()


def _layers(size: tuple[int, int], face_px: float) -> NDArray[np.float32]:
    """For each pixel, how much of the skin's colour it has, and how much of the wall's."""
    y, x = np.ogrid[: size[1], : size[0]]
    layers = np.zeros((size[1], size[0], 2), np.float32)
    layers[..., 1] = 1
    for (right, down, half_width, half_height), shade in _FEATURES:
        across, up = ((x - size[0] / 2) / face_px - right), ((y - size[1] / 2) / face_px - down)
        layers[np.hypot(across / half_width, up / half_height) < 1] = shade, 0
    return np.asarray(cv2.GaussianBlur(layers, (0, 0), face_px / 70), np.float32)
