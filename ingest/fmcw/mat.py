"""One ward-radar frame in a MATLAB file: Smat, Freq and the antenna pairs."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ingest.fmcw.channels import BadData, Complexes
from ingest.fmcw.front_end import Layout

_LARGEST_FILE = 32_000_000  # bytes; a full frame of complex doubles has 545,000
_HDF5 = b"\x89HDF"


def in_order(paths: list[Path]) -> list[Path]:
    """By name, with frame9 before frame10."""
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(24), path.name))


def frame_files(folder: Path) -> list[Path]:
    return in_order([p for p in folder.iterdir() if p.suffix.lower() == ".mat" and p.name[0] != "."])


def load(path: Path) -> tuple[Layout, Complexes]:
    """Raises BadData, or OSError if the file cannot be opened."""
    with path.open("rb") as file:
        data = file.read(_LARGEST_FILE + 1)
    if len(data) > _LARGEST_FILE:
        raise BadData(f"larger than {_LARGEST_FILE // 10**6} MB, so not one frame")
    arrays = _arrays(data)
    for name in ("Smat", "Freq"):
        if name.lower() not in arrays:
            raise BadData(f"no numeric variable {name}; the file has {', '.join(arrays) or 'none'}")
    frame, frequencies = arrays.pop("smat"), arrays.pop("freq").real.ravel().astype(float)
    if frame.ndim != 2 or len(frequencies) not in frame.shape or not frame.size:
        raise BadData(f"Smat has the shape {frame.shape}, but Freq has {len(frequencies)} frequencies")
    if frame.shape[1] != len(frequencies):
        frame = frame.T
    # No radar sweeps below 1 MHz, so small numbers are gigahertz or megahertz.
    frequencies *= 1e9 if frequencies[0] < 1e3 else 1e6 if frequencies[0] < 1e6 else 1
    with np.errstate(all="ignore"):
        return Layout(tuple(frequencies.tolist()), _pairs(arrays, len(frame))), frame.astype(np.complex64)


def _pairs(arrays: dict[str, NDArray[Any]], rows: int) -> tuple[tuple[int, int], ...]:
    """The variable's name differs between recorders, so it is known by its shape."""
    for array in arrays.values():
        table = array if array.shape == (rows, 2) else array.T
        if table.shape == (rows, 2) and np.isrealobj(table) and np.isfinite(table).all():
            return tuple((int(tx), int(rx)) for tx, rx in table.tolist())
    raise BadData(f"no table of antenna pairs, {rows} by 2")


def _arrays(data: bytes) -> dict[str, NDArray[Any]]:
    from scipy.io import loadmat

    try:
        found = _version_7_3(data) if data[512:516] == _HDF5 else loadmat(io.BytesIO(data))
    except Exception as error:  # SciPy's reader raises a dozen kinds on a damaged file
        raise BadData(f"not a whole MATLAB file ({error})") from None
    return {
        name.lower(): value
        for name, value in found.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc"
    }


def _version_7_3(data: bytes) -> dict[str, NDArray[Any]]:
    """HDF5, with axes reversed and complex numbers as two fields."""
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        stored = {
            name: item[()].T
            for name, item in file.items()
            if isinstance(item, h5py.Dataset) and item.nbytes <= _LARGEST_FILE
        }
    return {name: a["real"] + 1j * a["imag"] if a.dtype.names else a for name, a in stored.items()}
