"""A thermopile's pictures at an even rate."""

import numpy as np

from processors.processor import Floats, Second

PICTURE_HZ = 10
SIDE = 8


class Pictures:
    """Ten pictures a second. Unlike `Grid` it never blends neighbours, which would hide shaking at 4 Hz."""

    def __init__(self) -> None:
        self._last: Floats | None = None

    def push(self, second: Second) -> Floats:
        samples, count = second.samples, len(second.samples)
        if count >= 2 * PICTURE_HZ - 2:
            rows = np.array([part.mean(axis=0) for part in np.array_split(samples, PICTURE_HZ)])
        elif count == PICTURE_HZ:
            rows = samples
        else:
            rows = samples[((np.arange(PICTURE_HZ) + 0.5) * count / PICTURE_HZ).astype(int)]
        held = np.tile(rows[0] if self._last is None else self._last, (second.missed_s * PICTURE_HZ, 1))
        self._last = rows[-1]
        return np.concatenate((held, rows))


def picture_of(rows: Floats) -> list[list[float]]:
    """For `Reading.picture`: the mean of a second."""
    picture: list[list[float]] = rows[-PICTURE_HZ:].mean(axis=0).round(2).reshape(SIDE, SIDE).tolist()
    return picture
