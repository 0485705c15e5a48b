"""Cameras that take a connection and never answer."""

import socket
import sys
from contextlib import ExitStack

import pytest

from cellwatch.runtime import processes
from tests.camera import needs_video

CAMERAS = 4
# In a process of its own, since OpenCV reads its settings once. With no time-out to speak of, a camera that had to
# wait for another would never connect.
OPEN_ALL = """
import sys, threading
from ingest.camera import opencv
opencv.require("the test")
from ingest.camera import capture
capture._TIMEOUT_MS = 600_000
for _ in range(int(sys.argv[2])):
    threading.Thread(target=capture.Capture, args=[sys.argv[1]]).start()
"""


@needs_video
@pytest.mark.live
def test_none_waits_for_another_to_open():
    with socket.create_server(("127.0.0.1", 0)) as server, ExitStack() as stack:
        server.settimeout(60)
        url = f"rtsp://127.0.0.1:{server.getsockname()[1]}/"
        stack.callback(
            processes.stop, [processes.spawn([sys.executable, "-c", OPEN_ALL, url, str(CAMERAS)])], 0
        )
        connections = [stack.enter_context(server.accept()[0]) for _ in range(CAMERAS)]

        assert [connection.recv(7) for connection in connections] == [b"OPTIONS"] * CAMERAS
