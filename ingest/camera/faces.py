"""Finds a face with the cascade that ships in OpenCV's package, and follows it from frame to frame."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import cv2.data
import numpy as np
from cv2.typing import MatLike

from ingest.camera.box import Box


@dataclass(frozen=True)
class FaceSettings:
    search_px: int = 400  # the picture's width in a search, which finds faces down to a twentieth of it
    search_every_s: float = 0.5
    confirm_every_s: float = 1
    unconfirmed_s: float = 10  # a head may turn for this long; after that, what is followed may be the pillow
    patch_px: int = 48  # the face's width while it is followed
    reach: float = 0.25  # face widths that it may move between frames
    likeness: float = 0.55  # correlation with the face as last confirmed
    nearby: float = 0.4  # face widths around the followed face in which it is looked for again
    size_step: float = 1.15  # between the face sizes that the cascade tries
    votes_to_find: int = 4  # overlapping detections
    votes_to_confirm: int = 2  # fewer, where a face is expected
    slack: float = 0.2  # face widths by which the detector's box wanders on a still face


SETTINGS = FaceSettings()


class FaceFollower:
    """The detector's box jumps about by more than a pulse changes the skin, so it only starts and checks a track."""

    def __init__(self) -> None:
        self._cascade = cv2.CascadeClassifier(
            str(Path(cv2.data.haarcascades, "haarcascade_frontalface_alt2.xml"))
        )
        self._box: Box | None = None
        self._patch: MatLike = np.empty((0, 0), np.uint8)
        self._looked_s = self._confirmed_s = -np.inf

    def __call__(self, picture: MatLike, time_s: float) -> Box | None:
        if self._box and (
            not self._follow(picture, self._box) or time_s - self._confirmed_s > SETTINGS.unconfirmed_s
        ):
            self._box = None
        if abs(time_s - self._looked_s) >= (
            SETTINGS.confirm_every_s if self._box else SETTINGS.search_every_s
        ):
            self._looked_s = time_s
            if found := self._detect(picture):
                self._confirmed_s = time_s
                if self._box is None or _differ(self._box, found):
                    self._box = found
                self._patch = _cut(picture, self._box, SETTINGS.patch_px / self._box.width)
        return self._box

    def _detect(self, picture: MatLike) -> Box | None:
        """The largest face: near the one that is followed, so that a visitor does not take its place."""
        if self._box:
            area, scale = self._box.grown(SETTINGS.nearby), SETTINGS.patch_px / self._box.width
            votes = SETTINGS.votes_to_confirm
        else:
            height, width = picture.shape[:2]
            area, scale = Box(0, 0, width, height), min(1, SETTINGS.search_px / max(width, height))
            votes = SETTINGS.votes_to_find
        # No histogram equalisation: against a plain wall it flattens a dark face until the cascade misses it.
        faces = self._cascade.detectMultiScale(_cut(picture, area, scale), SETTINGS.size_step, votes)
        if not len(faces):
            return None
        x, y, width, height = (float(value) / scale for value in max(faces, key=lambda face: face[2]))
        return Box(area.x + x, area.y + y, width, height)

    def _follow(self, picture: MatLike, box: Box) -> bool:
        scale, reach = SETTINGS.patch_px / box.width, round(SETTINGS.reach * SETTINGS.patch_px)
        around = _cut(picture, box.grown(SETTINGS.reach), scale)
        scores = cv2.matchTemplate(around, self._patch, cv2.TM_CCOEFF_NORMED)
        _, best, _, (column, row) = cv2.minMaxLoc(scores)
        right, down = (
            _top(line, at) - reach for line, at in ((scores[row], column), (scores[:, column], row))
        )
        self._box = box._replace(x=box.x + right / scale, y=box.y + down / scale)
        return best >= SETTINGS.likeness


def _cut(picture: MatLike, area: Box, scale: float) -> MatLike:
    """Its red, in which skin of every tone is brightest, placed to a fraction of a pixel."""
    size = max(1, round(area.width)), max(1, round(area.height))
    x, y = area.centre
    part = cv2.extractChannel(cv2.getRectSubPix(picture, size, (x - 0.5, y - 0.5)), 2)
    size = max(1, round(area.width * scale)), max(1, round(area.height * scale))
    return cv2.resize(part, size, interpolation=cv2.INTER_AREA)


def _top(scores: MatLike, at: int) -> float:
    if not 0 < at < len(scores) - 1:
        return at
    left, middle, right = (float(score) for score in scores[at - 1 : at + 2])
    return at + (right - left) / (2 * (2 * middle - left - right) or 1)


def _differ(box: Box, found: Box) -> bool:
    shift = np.hypot(*np.subtract(box.centre, found.centre))
    return bool(max(shift, abs(found.width - box.width)) > SETTINGS.slack * box.width)
