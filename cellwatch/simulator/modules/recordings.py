"""Recordings as the makers' own tools save them."""

import json
import struct
from pathlib import Path

import numpy as np

from cellwatch.simulator.modules.echo import Bedside
from cellwatch.simulator.modules.wires import Firmware
from ingest.fmcw.channels import LIGHT_M_S


def write_capture(firmware: Firmware, duration_s: float, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(map(firmware.tick, range(round(duration_s * firmware.rate_hz))))


def write_xethru(bedside: Bedside, duration_s: float, path: Path) -> None:
    bin_m, first_m, carrier_hz, rate_hz = 0.0514, 0.18, 7.29e9, 17
    frames = bedside.bins(first_m + bin_m * np.arange(40), LIGHT_M_S / carrier_hz, rate_hz) / 100
    with path.open("wb") as file:
        for number, cells in enumerate(frames[: round(duration_s * rate_hz)], 4711):
            file.write(struct.pack("<IIffff", number, len(cells), bin_m, 2.916e9, carrier_hz, first_m))
            file.write(np.concatenate((cells.real, cells.imag)).astype("<f4").tobytes())


def write_infineon(bedside: Bedside, duration_s: float, path: Path) -> None:
    """With config.json beside it."""
    start_hz, end_hz, samples, rate_hz = 58e9, 62e9, 64, 20
    bins = np.arange(1, samples // 2)
    cells = bedside.bins(
        bins * LIGHT_M_S / (2 * (end_hz - start_hz)), 2 * LIGHT_M_S / (start_hz + end_hz), rate_hz
    )
    tones = np.exp(2j * np.pi * np.outer(bins, np.arange(samples) / samples - 0.5))
    beats = 2048 + 150 * (cells[: round(duration_s * rate_hz)] @ tones).real
    cube = beats[:, None, None] + bedside.rng.normal(0, 2, (len(beats), 3, 2, samples))
    np.save(path, np.rint(cube).clip(0, 4095).astype(np.uint16))
    shape = {
        "start_frequency_Hz": start_hz,
        "end_frequency_Hz": end_hz,
        "frame_repetition_time_s": 1 / rate_hz,
        "num_chirps_per_frame": 2,
        "num_samples_per_chirp": samples,
        "rx_antennas": [1, 2, 3],
    }
    with path.with_name("config.json").open("w", encoding="utf-8") as file:
        json.dump({"device_config": {"fmcw_single_shape": shape}}, file)
