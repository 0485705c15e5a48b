"""The published fuzzy activity density of one moving point."""

import numpy as np

LABELS = ("low", "moderate", "high")
_WALKING_M_S, _SPEED_SIGMA, _POWER_STEP_DB = 0.5, 0.2, 10
_PERCENT = np.linspace(0, 100, 101)
_DENSITIES = np.maximum(1 - np.abs(_PERCENT - np.array([[0], [50], [100]])) / 50, 0)


def density_percent(velocity_m_s: float, power_db: float) -> float:
    """`power_db` is against the room's usual echo. Min-max inference, then the centroid."""
    speed = min(abs(velocity_m_s), 2 * _WALKING_M_S)
    speeds = np.exp(-(((speed - _WALKING_M_S * np.arange(3)) / _SPEED_SIGMA) ** 2) / 2)
    level = min(max(power_db / _POWER_STEP_DB, -1), 1)
    weak, normal, strong = (max(1 - abs(level - peak), 0) for peak in (-1, 0, 1))
    # The three published rules cover four of the nine pairs. The others follow the speed, at half weight.
    covered = np.array([weak, max(normal, strong), strong])
    uncovered = np.array([max(normal, strong), weak, max(weak, normal)])
    firing = np.maximum(np.minimum(speeds, covered), np.minimum(speeds, uncovered) / 2)
    shape = np.minimum(_DENSITIES, firing[:, None]).max(axis=0)
    return float(shape @ _PERCENT / shape.sum())


def label(density: float) -> str:
    return LABELS[int(_DENSITIES[:, round(density)].argmax())]
