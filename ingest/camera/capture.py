"""Pictures with their own timestamps, from a file, a webcam or an RTSP stream."""

from collections.abc import Iterator

import cv2
from cv2.typing import MatLike

_TIMEOUT_MS = 8000  # FFmpeg's own is 30 s, for which a cell would be unwatched


class Capture:
    """Blocks, so a live one belongs in a thread."""

    def __init__(self, source: str) -> None:
        if source.startswith("/dev/"):
            self._capture = cv2.VideoCapture(source, cv2.CAP_V4L2)
        else:
            limits = [
                cv2.CAP_PROP_OPEN_TIMEOUT_MSEC,
                _TIMEOUT_MS,
                cv2.CAP_PROP_READ_TIMEOUT_MSEC,
                _TIMEOUT_MS,
            ]
            self._capture = cv2.VideoCapture(source, cv2.CAP_FFMPEG, [*limits, cv2.CAP_PROP_N_THREADS, 1])
        self.stated_frames = int(self._capture.get(cv2.CAP_PROP_FRAME_COUNT))

    def __iter__(self) -> Iterator[tuple[float, MatLike]]:
        """Seconds by the source's clock, and the picture. Ends when the source does, or cannot be read."""
        while True:
            is_read, picture = self._capture.read()
            if not is_read:
                return
            yield self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000, picture

    def close(self) -> None:
        self._capture.release()
