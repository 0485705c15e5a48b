"""The recordings of Infineon's BGT60 radars: radar.npy, with config.json beside it.

The array is frames by antennas by chirps by samples. Source: the configuration in Infineon's
sensor-xensiv-bgt60trxx, and open readers of what Radar Fusion GUI records.
"""

import json
import tokenize
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ingest.files.fmcw_bins import RATES_HZ
from ingest.files.recording import Block, ReadOptions
from ingest.fmcw import channels
from ingest.fmcw.channels import LIGHT_M_S, MOST_VALUES, BadData

MAGIC = b"\x93NUMPY"
_FARTHEST_M = 6.0
_FEWEST_SAMPLES = 8
_LARGEST_CONFIG = 1_000_000  # bytes


def array_in(folder: Path) -> Path | None:
    """Of a recording's folder, or of the radar's folder inside it."""
    return min([*folder.glob("radar.npy"), *folder.glob("*/radar.npy")], default=None)


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    low_hz, high_hz, period_s = _config(path.with_name("config.json"))
    try:
        cube = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, TypeError, OverflowError, tokenize.TokenError) as error:
        raise BadData(f"a damaged or cut .npy file ({error})") from None
    if cube.ndim != 4 or cube.dtype.kind not in "uif" or not cube.size or cube.shape[3] < _FEWEST_SAMPLES:
        raise BadData(f"{cube.dtype} of shape {cube.shape}, not real frames by antennas by chirps by samples")
    if cube[0, 0].size > MOST_VALUES:
        raise BadData(f"a frame of {cube.shape[2]} by {cube.shape[3]} values is too large")
    if not RATES_HZ[0] <= (rate_hz := options.rate_hz or round(1 / period_s, 4)) <= RATES_HZ[1]:
        raise BadData(f"{rate_hz:g} frames a second, but it takes {RATES_HZ[0]:g} to {RATES_HZ[1]:g}")
    bin_m = LIGHT_M_S / (2 * (high_hz - low_hz))
    bins = np.arange(1, min(cube.shape[3] // 2, max(int(_FARTHEST_M / bin_m), 2) + 1))
    names, window = channels.names(bins * bin_m), np.hanning(cube.shape[3])
    attributes = {"wavelength_m": f"{2 * LIGHT_M_S / (low_hz + high_hz):.6g}"}
    size = MOST_VALUES // cube[0, 0].size
    for start in range(0, len(cube), size):
        with np.errstate(all="ignore"):  # infinities become NaN, which the method reports
            # One antenna: their sum would cancel a chest in some directions.
            chirps = cube[start : start + size, 0].mean(axis=1, dtype=float)
            cells = np.fft.rfft((chirps - chirps.mean(axis=1, keepdims=True)) * window)[:, bins]
            samples = channels.as_samples(cells)
        yield Block((start + np.arange(len(cells))) / rate_hz, samples, names, attributes)


def _config(path: Path) -> tuple[float, float, float]:
    """The chirp's lowest and highest frequency, and the time from frame to frame."""
    if not path.is_file():
        raise BadData("a .npy file needs Infineon's config.json beside it")
    try:
        with path.open("rb") as file:
            shape = json.loads(file.read(_LARGEST_CONFIG))["device_config"]["fmcw_single_shape"]
        ends = ("start", "end") if "start_frequency_Hz" in shape else ("lower", "upper")
        low_hz, high_hz = sorted(float(shape[f"{end}_frequency_Hz"]) for end in ends)
        period_s = float(shape["frame_repetition_time_s"])
    except KeyError as missing:
        raise BadData(f"config.json has no {missing}") from None
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise BadData(f"config.json cannot be read: {error}") from None
    if not (1e9 < low_hz < 3e11 and 1e7 < high_hz - low_hz < 2e10 and 1e-6 < period_s < 1e3):
        raise BadData("config.json has frequencies or a frame time that no radar has")
    return low_hz, high_hz, period_s
