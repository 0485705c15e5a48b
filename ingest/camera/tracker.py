"""A face's place according to an outside tracker."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ingest.camera.box import Box
from ingest.camera.messages import numbers
from schemas.records import SECOND_US, now_us

_SMOOTHING_US = 300_000
_LIFE_US = SECOND_US // 2
_FAR_PX = 100_000


def register(pairs: Sequence[Sequence[float]]) -> NDArray[np.float64]:
    """The affine map that best takes each (tracker x, tracker y) to its (camera x, camera y)."""
    if not pairs:
        return np.eye(3, 2)
    points = np.array(pairs)
    mapping, _, rank, _ = np.linalg.lstsq(
        np.column_stack((points[:, :2], np.ones(len(points)))), points[:, 2:]
    )
    if rank < 3:
        raise ValueError("needs at least three points that are not on one line")
    return np.asarray(mapping, np.float64)


class OutsideTracker:
    """Written to on the event loop and read in the camera's thread, through one tuple."""

    def __init__(self, pairs: Sequence[Sequence[float]]) -> None:
        self._mapping = register(pairs)
        self._newest: tuple[Box, int] | None = None

    def take(self, message: dict[str, Any], time_us: int) -> None:
        points = numbers(message.get("points"), "points")
        if points.size == 0:
            self._newest = None
            return
        if (
            points.ndim != 2
            or points.shape[1] != 2
            or len(points) < 2
            or not (np.abs(points) < _FAR_PX).all()
        ):
            raise ValueError("points must be two or more [x, y] pairs in pixels, or [] for no face")
        points = points @ self._mapping[:2] + self._mapping[2]
        box = np.concatenate((points.min(axis=0), np.ptp(points, axis=0)))
        if self._newest and 0 <= (age_us := time_us - self._newest[1]) < _LIFE_US:
            box += (self._newest[0] - box) * np.exp(-age_us / _SMOOTHING_US)
        self._newest = Box(*box.tolist()), time_us

    def __call__(self, picture: object, time_s: float) -> Box | None:
        newest = self._newest
        return newest[0] if newest and abs(now_us() - newest[1]) < _LIFE_US else None
