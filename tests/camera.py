"""Colour traces with a known pulse, made without the product's simulator."""

import numpy as np
import pytest

from cellwatch.evaluation.camera.runs import run
from ingest.camera import opencv
from ingest.files.recording import Block

RATE_HZ = 30
SKIN = np.array([150.0, 105, 90])
BLOOD = np.array([0.35, 1, 0.65])

needs_video = pytest.mark.skipif(not opencv.is_installed(), reason="needs the extra `video`")


def times(duration_s):
    return np.arange(duration_s * RATE_HZ) / RATE_HZ


def wave(times_s, bpm, overtones=(1, 0.4, 0.15), swing=0.0):
    """A column. `swing` is the share by which breathing at 15 a minute moves the rate."""
    turns = np.cumsum(bpm / 60 * (1 + swing * np.sin(2 * np.pi * 0.25 * times_s))) / RATE_HZ
    return sum(size * np.sin(2 * np.pi * k * turns) for k, size in enumerate(overtones, 1))[:, None]


def skin(pulse, light=1.0, noise=0.05):
    return SKIN * (1 - 0.003 * pulse * BLOOD) * light + np.random.default_rng(1).normal(
        0, noise, (len(pulse), 3)
    )


def watch(samples, method="default", **others):
    channels = ("pulse",) if samples.shape[1] == 1 else ("r", "g", "b")
    columns = [samples, *(np.broadcast_to(values, len(samples)) for values in others.values())]
    block = Block(np.arange(len(samples)) / RATE_HZ, np.column_stack(columns), (*channels, *others))
    return run([block], method)


def rates(rows):
    return [row.heart_bpm for row in rows if row.heart_bpm is not None]


def alarms(rows):
    return {kind for row in rows for kind in row.alarms}
