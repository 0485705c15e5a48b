"""Demodulation for any wavelength: the echo's angle about the circle on which it has lately moved."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.breath.trace import Complexes
from processors.processor import Floats

TINY = 1e-60
_MEMORY_S = 6  # a whole breath, and short enough to find the new circle after a turn
_STIFFNESS = 1e-4  # keeps the centre of a straight line finite

FIELDS = [("place", "c16"), ("spread", "f8"), ("stretch", "c16"), ("skew", "c16"), ("weight", "f8")]
"""The newest point, and the central moments of the points so far: E|z|², E z² and E z|z|²."""


def demodulate(state: NDArray[Any], steps: Complexes, trust: Floats) -> tuple[Floats, Floats]:
    """Each step in radians, and a row of how well the circle fits. A row for each sensor.

    This is Kåsa's least-squares circle (1976), from running moments. `trust` is how much of the second is
    learned, so that the noise of a pause does not wipe out the circle.
    """
    points = np.concatenate((state["place"][:, None], steps), axis=1).cumsum(axis=1)
    state["weight"] = weight = np.minimum(state["weight"] + trust, _MEMORY_S)
    new = trust / (weight + TINY)
    shift = -new * points.mean(axis=1)
    points += shift[:, None]
    powers, moved = np.abs(points) ** 2, np.abs(shift) ** 2
    spread, stretch, old = state["spread"], state["stretch"], 1 - new
    skew = state["skew"] + shift * (2 * spread + moved) + shift.conj() * stretch
    state["skew"] = skew = old * skew + new * (points * powers).mean(axis=1)
    state["spread"] = spread = old * (spread + moved) + new * powers.mean(axis=1)
    state["stretch"] = stretch = old * (stretch + shift**2) + new * (points * points).mean(axis=1)
    state["place"] = points[:, -1]

    roundness = np.maximum(1 - (np.abs(stretch) / (spread + TINY)) ** 2, 0) + _STIFFNESS
    centre = (spread * skew - stretch * skew.conj()) / (spread**2 * roundness + TINY)
    spokes = points - centre[:, None]
    radius = np.sqrt(spread + np.abs(centre) ** 2) + TINY
    lengths = np.abs(spokes) / radius[:, None]
    turns = np.angle(spokes[:, 1:] * spokes[:, :-1].conj())
    turns *= np.minimum(2 * lengths[:, 1:] * lengths[:, :-1], 1)  # near the centre the angle is noise
    outwards = np.abs(lengths[:, 1:] - lengths[:, :-1]).sum(axis=1) * radius
    fit = (roundness, np.abs(lengths - 1).mean(axis=1), outwards / (np.abs(steps).sum(axis=1) + TINY))
    return turns, np.array(fit).T
