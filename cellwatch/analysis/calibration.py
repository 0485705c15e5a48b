"""A calibration file: what a method has learned about one unit in one room."""

import hashlib
import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from processors.processor import Memory, Method, Setup
from schemas.errors import InputError

VERSION = 1
_LARGEST = 5_000_000  # bytes


class Calibration(BaseModel):
    format: Literal["cellwatch-calibration"]
    version: int
    sensor: str
    method: str
    memory: dict[str, Any]
    digest: str
    """Of the memory. A method trusts its memory, and one wrong number there could blind it."""
    report: dict[str, Any] = {}


def digest_of(memory: Memory) -> str:
    return hashlib.sha256(json.dumps(memory, sort_keys=True).encode()).hexdigest()[:16]


def read_calibration(path: Path, sensor: str, method_name: str, method: Method, setup: Setup) -> Memory:
    """The memory to start from. Raises InputError unless this method, with these options, takes it."""
    try:
        with path.open("rb") as file:
            found = Calibration.model_validate_json(file.read(_LARGEST))
        json.dumps(found.memory, allow_nan=False)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValidationError, ValueError):
        raise InputError(f"{path}: not a file from `cellwatch calibrate`") from None
    if found.version > VERSION:
        raise InputError(f"{path}: has version {found.version}, from a later release of cellwatch")
    if (found.sensor, found.method) != (sensor, method_name):
        raise InputError(
            f"{path}: made for {found.sensor} with method {found.method}, not {sensor} with method {method_name}."
            " Run `cellwatch calibrate` again"
        )
    if found.digest != digest_of(found.memory):
        raise InputError(f"{path}: damaged or edited since it was made. Run `cellwatch calibrate` again")
    try:
        method(Setup(setup.options, found.memory))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: damaged ({error}). Run `cellwatch calibrate` again") from None
    return found.memory
