"""The HDF5 recordings of Acconeer's A121, a pulsed radar that gives range bins itself."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ingest.files.recording import LONGEST_GAP_S, Block, ReadOptions
from ingest.fmcw import channels
from ingest.fmcw.channels import FARTHEST_M, LIGHT_M_S, MOST_VALUES, BadData

_CARRIER_HZ = 60.5e9
_CHUNK_VALUES = 500_000


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    import h5py

    try:
        with h5py.File(path) as file:
            yield from _blocks(file, options)
    except BadData:
        raise
    except (OSError, RuntimeError) as error:
        raise BadData(f"a damaged HDF5 file ({error})") from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, StopIteration) as error:
        raise BadData(f"HDF5, but not laid out as an Acconeer A121 recording ({error})") from None


def _blocks(file: Any, options: ReadOptions) -> Iterator[Block]:
    session = file["sessions/session_0"] if "sessions" in file else file["session"]
    entry, groups = session["group_0/entry_0"], json.loads(session["session_config"][()])["groups"]
    if len(file.get("sessions", ())) > 1 or sum(map(len, groups)) > 1:
        options.note(f"{file.filename}: only the first sensor of the first session is read")
    frames, ticks = entry["result/frame"], entry["result/tick"]
    parts = next(iter(groups[0].values()))["subsweeps"]
    count = sum(part["num_points"] for part in parts)
    if frames.shape[2] != count or len(ticks) != len(frames) or not frames.size:
        raise BadData(f"result/frame has the shape {frames.shape}, for {count} distances")
    if frames.shape[1] * count > MOST_VALUES:
        raise BadData(f"a frame of {frames.shape[1]} by {count} values is too large")
    columns, names = _bins(parts, json.loads(entry["metadata"][()])["base_step_length_m"])
    ticks_hz = json.loads(file["server_info"][()])["ticks_per_second"]
    if not ticks_hz > 0:
        raise BadData(f"its clock has {ticks_hz} ticks a second")
    attributes = {"wavelength_m": f"{LIGHT_M_S / _CARRIER_HZ:.6g}"}
    size, before_s = max(_CHUNK_VALUES // (frames.shape[1] * count), 1), 0.0
    for start in range(0, len(frames), size):
        raw = frames[start : start + size][:, :, columns]
        times_s: NDArray[np.float64] = (
            np.arange(start, start + len(raw)) / options.rate_hz
            if options.rate_hz
            else (ticks[start : start + size].astype(float) - float(ticks[0])) / ticks_hz
        )
        steps_s = np.diff(times_s, prepend=before_s)
        if (wrong := ~((steps_s >= 0) & (steps_s <= LONGEST_GAP_S))).any():
            number = start + int(wrong.argmax()) + 1
            raise BadData(
                f"frame {number}: the time goes backwards or jumps. Ignore the times with --rate HZ"
            )
        before_s = times_s[-1]
        cells = raw["real"].mean(axis=1) + 1j * raw["imag"].mean(axis=1)
        yield Block(times_s, channels.as_samples(cells), names, attributes)


def _bins(subsweeps: list[dict[str, int]], step_m: float) -> tuple[NDArray[np.intp], list[str]]:
    """The columns in order of range, and their channels. Subsweeps may overlap or come in any order."""
    points = [
        part["start_point"] + part["step_length"] * point
        for part in subsweeps
        for point in range(part["num_points"])
    ]
    ranges_m, columns = np.unique(np.multiply(points, step_m), return_index=True)
    kept = ranges_m >= 0
    if not (step_m > 0 and 0 <= ranges_m[-1] <= FARTHEST_M):
        raise BadData("its distances lie beyond any radar's view")
    return columns[kept], channels.names(ranges_m[kept])
