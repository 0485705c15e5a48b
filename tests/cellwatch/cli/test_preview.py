import asyncio
import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

pytest.importorskip("cv2", reason="needs the extra `video`")

from cellwatch.analysis import preview
from cellwatch.cli import build_app
from cellwatch.sensors.camera import SENSOR
from cellwatch.simulator.server import in_background
from cellwatch.site.model import load
from ingest.adapter import Source
from ingest.camera import CHANNELS
from ingest.camera.box import Box
from ingest.camera.reducer import Reducer
from ingest.camera.video import watch_cameras
from ingest.camera.video_config import CameraVideoConfig, SkinLimits
from ingest.framer import Framer
from schemas.errors import InputError

SITE = '[site]\nname = "Ward"\n[[cells]]\nid = "E-1"\n[[cells.sensors]]\nid = "face"\nkind = "camera-video"\n'


def cellwatch(*arguments):
    return (
        CliRunner()
        .invoke(build_app(["preview"]), ["preview", *map(str, arguments)], catch_exceptions=False)
        .stdout
    )


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    path = tmp_path_factory.mktemp("camera") / "face.avi"
    SENSOR.simulator.write("resting", 1, 11, path)
    return path


@pytest.mark.parametrize(
    ("hue", "red"), [((220, 50), 145), ((0, 50), 150), ((220, 255), 140), ((50, 220), np.nan)]
)
def test_manual_limits_of_hue_wrap_through_red(hue, red):
    picture = np.full((200, 200, 3), (90, 105, 150), np.uint8)  # hue 11
    picture[:, 100:] = (105, 90, 140)  # hue 243
    reduce = Reducer(
        lambda *_: Box(0, 0, 200, 200), skin=SkinLimits(hue=hue, saturation=(40, 125), lightness=(50, 160))
    )

    assert reduce(picture, 0)[CHANNELS.index("r")] == pytest.approx(red, abs=0.5, nan_ok=True)


def test_the_wave_has_the_pulse_and_the_mask_the_measured_pixels(video):
    found = preview.look(CameraVideoConfig(id="a", kind="camera-video", source=str(video)), 10)
    lines = np.abs(np.fft.rfft(preview.pulse_wave(found.block), 40 * 60))

    assert lines.argmax() == pytest.approx(found.last.heart_bpm, abs=4)
    assert np.count_nonzero(found.mask) == found.block.samples[-1, CHANNELS.index("pixels")]


def test_the_printed_settings_serve_in_a_site_file_and_wrong_limits_show(video, tmp_path):
    site, out = tmp_path / "site.toml", tmp_path / "face.svg"
    account, *settings = cellwatch(video, "--out", out, "--duration", 5).splitlines()
    site.write_text(f'{SITE}source = "{video}"\n' + "\n".join(settings))
    again = cellwatch("--cell", "E-1", "--site", site, "--out", out, "--duration", 5)

    assert list(load(site).cells[0].sensors[0].skin.hue) == tomllib.loads(settings[1])["skin"]["hue"]
    assert int(again.split(" pixels")[0].split()[-1]) == pytest.approx(int(account.split()[-4]), rel=0.02)
    assert out.stat().st_mode & 0o077 == 0
    assert ", 0 pixels" in cellwatch(video, "--out", out, "--duration", 5, "--skin", "100,150,0,255,0,255")
    with pytest.raises(InputError, match="lightness is"):
        cellwatch(video, "--out", out, "--skin", "0,50,0,255,200,100")


@pytest.mark.live
async def test_the_adapter_keeps_to_the_site_files_limits(video):
    green, frames = SkinLimits(hue=(100, 150), saturation=(0, 255), lightness=(0, 255)), []
    config = CameraVideoConfig(
        id="a", kind="camera-video", source=str(video), region=(105, 65, 113, 113), skin=green
    )
    async with (
        in_background(watch_cameras([Source(config, Framer("E-1", "a", "camera"))], frames.append)),
        asyncio.timeout(60),
    ):
        while not (first := next((frame for frame in frames if frame.samples), None)):
            await asyncio.sleep(0.1)

    assert set(first.unpack()[1][:, CHANNELS.index("pixels")]) == {0}
