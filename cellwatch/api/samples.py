"""Checks the arrays that a program hands in."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ingest.files.recording import Block
from schemas.errors import InputError


def as_block(times_s: ArrayLike, samples: ArrayLike, channels: Sequence[str]) -> Block:
    """Complex samples count as two columns each, real then imaginary. Raises InputError."""
    try:
        times, values = np.array(times_s, np.float64, ndmin=1), np.asarray(samples)
        if values.ndim == 1:
            values = values[:, None]
        if np.iscomplexobj(values):
            values = np.ascontiguousarray(values, np.complex128).view(np.float64)
        values = values.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"times and samples must be numbers: {error}") from None
    if isinstance(channels, str) or not channels:
        raise InputError('channels must be a list of names, such as ["i", "q"]')
    if times.ndim != 1 or values.shape != (len(times), len(channels)):
        raise InputError(
            f"samples have the shape {values.shape}, but {times.size} times and {len(channels)} channels"
            f" need {(times.size, len(channels))}"
        )
    if not np.isfinite(times).all() or (np.diff(times) < 0).any():
        raise InputError("times must be finite and never decrease")
    return Block(times, values, channels)
