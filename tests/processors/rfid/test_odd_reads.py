"""Whatever a reader sends, the methods give readings that can be published, and raise nothing."""

import json
import math

import numpy as np
import pytest

from ingest.files.recording import Block, to_frames
from ingest.framer import Framer
from ingest.rfid import CHANNELS
from processors.rfid.methods import METHODS
from processors.track import Track


def odd_block(oddity):
    rng = np.random.default_rng(list(oddity.encode()))
    times_s = np.sort(rng.uniform(0, 62, 62 * (5 if oddity == "sparse" else 25)))
    breath, channels = np.sin(2.1 * times_s) * (times_s < 40), times_s // 0.2 % 50 + 1
    rows = np.zeros((len(times_s), len(CHANNELS)))
    rows[:, 0], rows[:, 1], rows[:, 3] = 2 * breath - 50, 0.2 * breath + 1, channels
    if oddity != "noiseless":
        rows[:, :2] += rng.normal(0, (0.4, 0.03), (len(rows), 2))
    kept = np.ones(len(rows), bool)
    match oddity:
        case "fixed frequency":
            rows[:, 3] = 1
        case "countless channels":
            rows[:, 3] = rng.integers(1, 60_000, len(rows))
        case "two frequencies for all channels":
            rows[:, 4] = 902.75 + channels % 2
        case "wild frequencies":
            rows[:, 4] = rng.uniform(-9e5, 9e5, len(rows))
        case "holes":
            rows[rng.random(rows.shape) < 0.2] = np.nan
        case "wild values":
            rows[rng.random(rows.shape) < 0.003] = 1e30
            rows[rng.random(rows.shape) < 0.003] = -np.inf
        case "gaps":
            kept = times_s % 13 < 6
        case "one strength":
            rows[:, 0] = -50
    return Block(times_s[kept], rows[kept], CHANNELS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "oddity",
    [
        "sparse",
        "noiseless",
        "fixed frequency",
        "countless channels",
        "two frequencies for all channels",
        "wild frequencies",
        "holes",
        "wild values",
        "gaps",
        "one strength",
    ],
)
def test_odd_reads(oddity):
    frames = list(to_frames([odd_block(oddity)], Framer("A", "s", "rfid"), 0, 30))
    for method in ("default", "voting", "mixture-fusion", "synthetic-svm", "power-velocity"):
        track = Track(METHODS[method], {})
        outputs = [output for frame in frames for output in track.push(frame)]

        assert len(outputs) > 25
        assert all(
            math.isfinite(v)
            for features, _, _ in outputs
            for v in [*features.values.values(), *features.waveform]
        )
        json.dumps(track.memory(), allow_nan=False)
        if method == "default":
            rates = [
                (rates.time_us / 1e6, rates.breathing_bpm) for _, _, rates in outputs if rates.breathing_bpm
            ]
            assert all(time_s < 48 and abs(bpm - 20) < 3 for time_s, bpm in rates)
            assert rates or oddity in ("gaps", "countless channels", "sparse")
