"""Reduces a picture to one row of `CHANNELS`. Nothing past this module sees a pixel, but `cellwatch preview`."""

import math
from collections.abc import Callable

import cv2
import numpy as np
from cv2.typing import MatLike

from ingest.camera.box import Box
from ingest.camera.skin import SkinMask
from ingest.camera.video_config import SkinLimits

Locate = Callable[[MatLike, float], Box | None]
"""Where the face is in a picture taken at a time."""

_FEWEST_PIXELS = 500  # fewer are a missing sample: their mean is noisier than a pulse
_SMALLEST_FACE_PX = 20  # a narrower one is leaving the picture
_SLACK_PX = 0.75  # a region that hopped to and fro between two pixels would add a noise of its own
_MOST_PIXELS = 80_000  # more add time, and next to no precision


class Reducer:
    """With `whole_until_face`, the whole picture is the region until a face has been seen."""

    def __init__(
        self, locate: Locate, whole_until_face: bool = False, skin: SkinLimits | None = None
    ) -> None:
        self._locate, self.skin = locate, SkinMask(skin)
        self.whole = whole_until_face
        self._region: Box | None = None

    def __call__(self, picture: MatLike, time_s: float) -> list[float]:
        """`picture` is in OpenCV's order: blue, green, red."""
        light = float(picture[::8, ::8].mean())
        box = self._locate(picture, time_s)
        self.whole &= box is None
        if box is None:
            colour = self._measure(_thinned(picture), None) if self.whole else [math.nan] * 5
            return [*colour, math.nan, math.nan, math.nan, light]
        if (
            self._region is None
            or max(abs(a - b) for a, b in zip(box, self._region, strict=True)) > _SLACK_PX
        ):
            self._region = Box(*map(round, box))
        face = picture[self._region.within(picture.shape)]
        is_in_view = min(face.shape[:2]) >= _SMALLEST_FACE_PX
        colour = self._measure(_thinned(face), time_s) if is_in_view else [math.nan] * 5
        return [*colour, *box.centre, box.width, light]

    def mask(self, picture: MatLike, time_s: float) -> tuple[Box, MatLike] | None:
        """The latest region within this picture, and 255 for each of its pixels that is skin."""
        if self._region is None:
            return None
        rows, columns = self._region.within(picture.shape)
        if min((face := picture[rows, columns]).shape[:2]) < _SMALLEST_FACE_PX:
            return None
        thinned = _thinned(face)
        mask = self.skin(thinned, thinned.max(axis=2), time_s)
        return Box(columns.start, rows.start, face.shape[1], face.shape[0]), mask

    def _measure(self, region: MatLike, masked_at_s: float | None) -> list[float]:
        blue, green, red = cv2.split(region)
        brightest = cv2.max(cv2.max(red, green), blue)
        mask = None if masked_at_s is None else self.skin(region, brightest, masked_at_s)
        pixels = red.size if mask is None else cv2.countNonZero(mask)
        if mask is not None and pixels < _FEWEST_PIXELS:
            return [math.nan] * 4 + [pixels]
        ratios = cv2.subtract(red, green, dtype=cv2.CV_32F) / np.maximum(brightest, 1)
        return [*cv2.mean(region, mask)[2::-1], cv2.mean(ratios, mask)[0], pixels]


def _thinned(region: MatLike) -> MatLike:
    step = math.ceil(math.sqrt(region.shape[0] * region.shape[1] / _MOST_PIXELS))
    if step == 1:
        return region
    size = max(1, region.shape[1] // step), max(1, region.shape[0] // step)
    return cv2.resize(region, size, interpolation=cv2.INTER_NEAREST)
