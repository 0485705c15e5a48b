"""A picture for setting a camera up. It is the only code that keeps a pixel; import it once OpenCV is known there."""

import io
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from cv2.typing import MatLike

from cellwatch.analysis.offline import Row, analyze
from cellwatch.analysis.seconds import seconds_of
from ingest.camera import CHANNELS
from ingest.camera.box import Box
from ingest.camera.capture import Capture
from ingest.camera.faces import FaceFollower
from ingest.camera.reducer import Reducer
from ingest.camera.video_config import CameraVideoConfig, SkinLimits
from ingest.files.recording import Block
from processors.camera.default import RATE_HZ, DefaultCamera
from processors.camera.projections import project
from processors.camera.view import COLOURS, View
from processors.processor import Floats
from schemas.errors import InputError

_BAND_HZ = (0.5, 3.75)
_MOST_HZ = 240  # frames a second; with more, the timestamps are standing still


@dataclass(frozen=True)
class Preview:
    picture: MatLike
    """The last one."""
    region: Box | None
    mask: MatLike | None
    limits: SkinLimits | None
    block: Block
    last: Row

    def account(self) -> str:
        times_s, pixels = self.block.times_s, self.block.samples[-1, CHANNELS.index("pixels")]
        reason = self.last.output.rates.heart_reason if self.last.output else "no data"
        pulse = f"Pulse {self.last.heart_bpm:.0f} a minute" if self.last.heart_bpm else f"No rate: {reason}"
        skin = f"{pixels:.0f} pixels of skin" if self.region else "no face"
        return f"{pulse}. {(len(times_s) - 1) / times_s[-1]:.0f} frames a second, {skin}."


def look(config: CameraVideoConfig, duration_s: float) -> Preview:
    """Reduces pictures as the adapter would, but with no outside tracker."""
    region = config.region and Box(*config.region)
    reduce, rows = (
        Reducer((lambda *_: region) if region else FaceFollower(), skin=config.skin),
        list[list[float]](),
    )
    with closing(Capture(config.address())) as capture:
        for frames, (stamp_s, picture) in enumerate(capture):
            if not rows or stamp_s > rows[-1][0]:
                rows.append([stamp_s, *reduce(picture, stamp_s)])
            if stamp_s - rows[0][0] >= duration_s or frames > _MOST_HZ * duration_s:
                break
    if not rows or rows[-1][0] - rows[0][0] < 2:
        raise InputError(f"{config.name}: gave less than 2 s of pictures with timestamps")
    if region and (region.x + region.width > picture.shape[1] or region.y + region.height > len(picture)):
        raise InputError(f"the region lies outside the picture of {picture.shape[1]} x {len(picture)}")
    values = np.array(rows)
    block = Block(values[:, 0] - values[0, 0], values[:, 1:], CHANNELS)
    found = (
        None if np.isnan(block.samples[-1, CHANNELS.index("pixels")]) else reduce.mask(picture, rows[-1][0])
    )
    whole_seconds = [row for row in analyze([block], DefaultCamera) if row.t <= block.times_s[-1]]
    box, mask = found or (None, None)
    return Preview(picture, box, mask, reduce.skin.limits(), block, whole_seconds[-1])


def pulse_wave(block: Block) -> Floats | None:
    """The POS wave of the last unbroken stretch of skin, in percent of its brightness, pulse or no pulse."""
    view = View(RATE_HZ)
    for second in seconds_of([block]):
        view.push(second, COLOURS)
    if view.rows.length_s < 2:
        return None
    rows = view.rows.last(view.rows.length_s)
    if (waves := project(rows, np.diff(rows, axis=0, prepend=rows[:1]))) is None:
        return None
    band = scipy.signal.butter(2, _BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")
    wave: Floats = 100 * scipy.signal.sosfiltfilt(band, waves.slopes[:, 0].cumsum())
    return wave


def draw(preview: Preview, kind: str) -> bytes:
    from matplotlib.figure import Figure  # slow to import
    from matplotlib.patches import Rectangle

    figure = Figure((11, 7), layout="constrained")
    figure.suptitle(preview.account())
    (whole, face), (wave, spectrum) = figure.subplots(2, 2, height_ratios=(3, 2))
    picture = preview.picture[..., ::-1]
    whole.imshow(picture)
    whole.set(title="Region", xlabel="pixels")
    face.set(title="Skin; the rest is tinted", xticks=[], yticks=[])
    if (box := preview.region) and preview.mask is not None:
        whole.add_patch(
            Rectangle((box.x, box.y), box.width, box.height, fill=False, color="#f0e442", linewidth=2)
        )
        face.imshow(picture[box.within(picture.shape)], extent=(0, box.width, box.height, 0))
        face.imshow(
            (preview.mask == 0)[..., None] * np.array([0, 0.2, 0.5, 0.75]),
            extent=(0, box.width, box.height, 0),
        )
    else:
        _say(face, "no face")
    wave.set(title="Pulse wave (POS)", xlabel="seconds", ylabel="% of brightness")
    spectrum.set(title="Its spectrum", xlabel="a minute", xlim=60 * np.array(_BAND_HZ), yticks=[])
    if (values := pulse_wave(preview.block)) is None:
        _say(wave, "too little skin, light or colour")
    else:
        wave.plot(np.arange(len(values)) / RATE_HZ, values, color="#0072b2", linewidth=1)
        frequencies_hz, power = scipy.signal.periodogram(values, RATE_HZ, "hann", 4096)
        spectrum.plot(60 * frequencies_hz, power, color="#0072b2", linewidth=1)
    if preview.last.heart_bpm:
        spectrum.axvline(preview.last.heart_bpm, color="#d55e00", linestyle="--", label="the rate given")
        spectrum.legend(frameon=False)
    figure.savefig(drawn := io.BytesIO(), format=kind)
    return drawn.getvalue()


def _say(axes: Any, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color="#777777")
