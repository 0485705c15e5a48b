"""OpenCV is an extra. Modules that import it are themselves imported only after `require` has passed."""

import importlib
import importlib.util
import os

from schemas.errors import InputError


def is_installed() -> bool:
    return importlib.util.find_spec("cv2") is not None


def require(what: str) -> None:
    """`what` begins the message."""
    # FFmpeg would print a stream's address, password and all. We give our own account of each failure.
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
    # Or one lock covers the opening of every stream, and each camera that hangs makes the rest wait its time-out.
    os.environ.setdefault("OPENCV_FFMPEG_IS_THREAD_SAFE", "1")
    try:
        cv2 = importlib.import_module("cv2")
    except ImportError:
        raise InputError(f"{what} needs the extra `video`: pip install 'cellwatch[video]'") from None
    cv2.setNumThreads(1)  # each camera has a thread of its own
