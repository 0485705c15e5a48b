"""Packs one sensor's samples into numbered frames."""

import uuid
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from schemas.records import SECOND_US, Frame, Health

_LONGEST_FRAME_US = 3600 * SECOND_US  # offsets are 32 bits


class Framer:
    """Keeps a stream's promise that time never goes back, by starting a new stream when it would."""

    def __init__(self, cell: str, sensor: str, kind: str) -> None:
        self.cell, self.sensor, self._kind = cell, sensor, kind
        self._channels: list[str] = []
        self._attributes: dict[str, str] = {}
        self.restart()

    def restart(self) -> None:
        """What follows does not continue what came before, as after a reboot."""
        self._stream, self._sequence = uuid.uuid4().hex[:16], 0
        self._newest_us: int | None = None

    def frame(
        self,
        times_us: NDArray[np.int64],
        samples: ArrayLike,
        channels: Sequence[str],
        attributes: Mapping[str, str] | None = None,
        *,
        lost: int = 0,
    ) -> Frame:
        """`samples` has a row for each of at least one time, in order, and a column for each channel."""
        if times_us[-1] - times_us[0] > _LONGEST_FRAME_US or (times_us[1:] < times_us[:-1]).any():
            raise ValueError("a frame's times must be in order and span at most an hour")
        if self._newest_us is not None and times_us[0] < self._newest_us:
            self.restart()
        self._newest_us = int(times_us[-1])
        self._channels, self._attributes = list(channels), dict(attributes or {})
        return self._next(
            time_us=int(times_us[0]),
            offsets_us=(times_us - times_us[0]).astype("<u4").tobytes(),
            samples=np.asarray(samples, "<f4").tobytes(),
            lost=lost,
        )

    def report(self, time_us: int, health: Health, detail: str) -> Frame:
        """Say why there are no samples: `fault` if the device answers wrongly, `offline` if not at all."""
        return self._next(time_us=time_us, offsets_us=b"", samples=b"", health=health, detail=detail[:200])

    def end(self) -> Frame:
        """Close the stream, so that its final second is judged."""
        return self._next(time_us=self._newest_us or 0, offsets_us=b"", samples=b"", last=True)

    def _next(self, **fields: Any) -> Frame:
        self._sequence += 1
        return Frame(
            cell=self.cell,
            sensor=self.sensor,
            kind=self._kind,
            stream=self._stream,
            sequence=self._sequence - 1,
            channels=self._channels,
            attributes=self._attributes,
            **fields,
        )
