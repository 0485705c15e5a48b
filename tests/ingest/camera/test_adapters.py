"""The two adapters on real sockets and files."""

import asyncio
import json
import socket
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from cellwatch import sensors
from cellwatch.runtime.processes import free_port
from cellwatch.simulator.camera.face import TONES
from cellwatch.simulator.server import in_background, serve_tcp
from ingest.adapter import Source
from ingest.camera import CHANNELS
from ingest.camera.video_config import CameraVideoConfig
from ingest.framer import Framer
from tests.camera import needs_video

pytestmark = pytest.mark.live
CAMERA = sensors.get("camera")


async def first(wanted, table, datagram=None, port=None):
    """The first frame that is `wanted`, while `datagram` is sent again and again."""
    adapter, frames = CAMERA.adapters[table["kind"]], []
    source = Source(adapter.config.model_validate(table | {"id": "s"}), Framer("A", "s", "camera"))
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        async with in_background(adapter.run([source], frames.append)), asyncio.timeout(90):
            while not (found := [frame for frame in frames if wanted(frame)]):
                if datagram:
                    sender.sendto(json.dumps(datagram).encode(), ("127.0.0.1", port))
                await asyncio.sleep(0.05)
    return found[0]


def has_skin(frame):
    return len(frame.samples) > 200 and np.isfinite(frame.unpack()[1]).all()


def is_fault(frame):
    return frame.health == "fault"


@needs_video
@pytest.mark.parametrize("place", ["detector", "region", "tracker"])
async def test_rtsp_gives_the_skins_colour_on_the_streams_own_timestamps(place):
    port = free_port()
    keys = {
        "detector": {},
        "region": {"region": [112, 66, 96, 104]},
        "tracker": {"tracker": f"127.0.0.1:{port}"},
    }
    async with CAMERA.simulator.serve("resting", 1, "camera-video", 0) as table:
        frame = await first(has_skin, table | keys[place], {"points": [[112, 66], [208, 170]]}, port)
    times_us, samples = frame.unpack()

    assert frame.channels == list(CHANNELS)
    assert samples[:, :3].mean(axis=0) == pytest.approx(TONES[1][0], rel=0.08)
    assert samples[:, 5:7].mean(axis=0) == pytest.approx((160, 118), abs=8)
    assert np.median(np.diff(times_us)) == pytest.approx(50_000, abs=4000)


@needs_video
async def test_a_file_is_played_once_and_a_region_outside_it_is_a_fault(tmp_path):
    CAMERA.simulator.write("resting", 1, 1, tmp_path / "face.avi")
    table = {"kind": "camera-video", "source": str(tmp_path / "face.avi")}

    assert (await first(lambda frame: frame.detail == "the video has ended", table)).health == "offline"
    assert (
        "outside the picture of 320 x 240"
        in (await first(is_fault, table | {"region": [300, 0, 50, 50]})).detail
    )


@needs_video
async def test_the_password_reaches_the_camera_and_no_message(monkeypatch, caplog, capfd):
    requests = []

    async def refuse(reader, writer):
        for number in (1, 2):
            requests.append(await reader.readuntil(b"\r\n\r\n"))
            writer.write(b'RTSP/1.0 401 No\r\nCSeq: %d\r\nWWW-Authenticate: Basic realm="x"\r\n\r\n' % number)

    monkeypatch.setenv("CAMERA_PASSWORD", "s3cr@t/")
    async with serve_tcp(refuse) as port:
        table = {
            "kind": "camera-video",
            "source": f"rtsp://ward@127.0.0.1:{port}/a",
            "password_env": "CAMERA_PASSWORD",
        }
        frame = await first(lambda _: len(requests) > 1, table)

    assert b"Basic d2FyZDpzM2NyQHQv" in requests[1]  # ward:s3cr@t/
    assert frame.detail == f"no pictures from rtsp://127.0.0.1:{port}"
    assert "s3cr" not in caplog.text + "".join(capfd.readouterr())


async def test_without_opencv_video_is_a_fault_that_names_the_extra_and_traces_still_work(monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)

    assert "cellwatch[video]" in (await first(is_fault, {"kind": "camera-video", "source": "a.avi"})).detail
    async with CAMERA.simulator.serve("resting", 1, "camera-udp", 0) as table:
        assert (await first(has_skin, table)).channels == list(CHANNELS)


async def test_a_sender_of_the_wrong_thing_is_a_fault_with_its_cause():
    port = free_port()
    table = {"kind": "camera-udp", "listen": f"127.0.0.1:{port}"}

    assert (await first(is_fault, table, {"time_s": 1, "r": 1}, port)).detail == "a datagram has no g"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"source": "http://127.0.0.1/video"}, "expected a file, a webcam"),
        ({"region": [0, 0, 10, 10]}, "at least 40 wide"),
        ({"region": [0, 0, 50, 50], "tracker": "127.0.0.1:9"}, "not both"),
        ({"tracker": "127.0.0.1:9", "registration": [[0, 0, 0, 0], [1, 1, 1, 1]]}, "three points"),
        ({"password_env": "X"}, "needs a user"),
    ],
)
def test_a_wrong_table_says_why(keys, message):
    with pytest.raises(ValidationError, match=message):
        CameraVideoConfig.model_validate({"id": "s", "kind": "camera-video", "source": "a.avi"} | keys)
