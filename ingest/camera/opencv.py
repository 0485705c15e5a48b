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
    try:
        cv2 = importlib.import_module("cv2")
    except ImportError:
        raise InputError(f"{what} needs the extra `video`: pip install 'cellwatch[video]'") from None
    cv2.setNumThreads(1)  # each camera has a thread of its own
