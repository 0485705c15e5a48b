"""The file that `cellwatch train` writes: a NumPy archive of plain arrays, named method/layer."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.errors import InputError

VERSION = 1
_SCALE = ".scale"
_LARGE = 1000  # numbers; a larger array is stored as bytes, with a scale for each output

Weights = dict[str, NDArray[Any]]


def shipped(sensor: str) -> Path:
    return Path(__file__).with_name(f"{sensor}.npz")


def encode(sensor: str, account: str, methods: Mapping[str, Weights]) -> bytes:
    arrays: dict[str, Any] = {"version": VERSION, "sensor": sensor, "trained_on": account}
    for method, weights in methods.items():
        for layer, array in weights.items():
            arrays[f"{method}/{layer}"] = np.asarray(array, np.float32)
            if array.size > _LARGE:
                scale = np.abs(array).max(axis=0) / 127 + 1e-30
                arrays[f"{method}/{layer}"] = np.rint(array / scale).astype(np.int8)
                arrays[f"{method}/{layer}{_SCALE}"] = scale.astype(np.float32)
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


def load(path: Path, sensor: str, method: str, shapes: Mapping[str, tuple[int, ...]]) -> Weights:
    try:
        arrays = _read(path, path.stat().st_mtime_ns)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        arrays = {}
    if "version" not in arrays or str(arrays.get("sensor")) != sensor:
        raise InputError(f"{path}: not a model from `cellwatch train --sensor {sensor}`")
    if arrays["version"].tolist() != VERSION:
        raise InputError(f"{path}: model format {arrays['version']} is newer than this release")
    weights = {}
    for layer, shape in shapes.items():
        name = f"{method}/{layer}"
        if name not in arrays or arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
            raise InputError(f"{path}: {name} is missing, or is not {' x '.join(map(str, shape))} numbers")
        weights[layer] = (arrays[name] * arrays.get(name + _SCALE, 1)).astype(np.float32)
    return weights


@lru_cache(maxsize=8)
def _read(path: Path, _modified_ns: int) -> Weights:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return dict(archive)
