"""People in a ward room, each as nine reflecting points.

x runs along the bed, y across it and z down from the radar, all in metres.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cellwatch.simulator.body import Body, Person, act_out, wander
from cellwatch.simulator.script import Act, Doing
from processors.processor import Floats

RATE_HZ = 11.5
MATTRESS_M, FLOOR_M = 2.3, 2.85
Posture = Literal["back", "left", "right", "stomach", "blanket", "reversed", "sitting"]
POSTURES: tuple[Posture, ...] = ("back", "left", "right", "stomach", "blanket", "reversed", "sitting")

# Chest, belly, shoulders, head, hips, two arms and two legs.
_STRENGTH = np.array([1, 0.7, 0.45, 0.35, 0.5, 0.2, 0.2, 0.28, 0.28])
_BREATHES = np.array([1, 0.8, 0.3, 0.03, 0.08, 0.1, 0.1, 0, 0])
_BEATS = np.array([1, 0.3, 0.2, 0.1, 0.05, 0, 0, 0, 0])
_LIMB = np.array([-1, -1, -1, -1, -1, 0, 1, 2, 2])
_ALONG = np.array([0.4, 0.15, 0.58, 0.8, -0.05, 0.25, 0.25, -0.5, -0.6])
_ACROSS = np.array([0, 0, 0, 0, 0, -0.25, 0.25, -0.1, 0.1])
_LYING = np.array([0.23, 0.21, 0.18, 0.22, 0.19, 0.1, 0.1, 0.13, 0.13])
_STANDING = np.array([1.3, 1.05, 1.45, 1.68, 0.9, 1.05, 1.05, 0.45, 0.45])
# The share of the chest's movement that faces the ceiling.
_VISIBLE = {"left": 0.4, "right": 0.4, "stomach": 0.25, "blanket": 0.8, "sitting": 0.35}


@dataclass(frozen=True)
class Pose:
    points_m: Floats
    strengths: Floats
    visible: float
    sway_mm: float
    in_bed: bool


def lying(rng: np.random.Generator, posture: Posture, bed_y_m: float = 0) -> Pose:
    along, across, height = _ALONG.copy(), _ACROSS.copy(), _LYING.copy()
    if posture in ("left", "right"):
        across, height = 0.4 * across + (0.1 if posture == "left" else -0.1), 1.4 * height
    elif posture == "sitting":
        along[:7], height[:7] = (
            (0.55, 0.48, 0.65, 0.65, 0.4, 0.3, 0.3),
            (0.5, 0.3, 0.65, 0.87, 0.18, 0.4, 0.4),
        )
        along[7:] += 0.4
    elif posture == "reversed":
        along = -along
    across += rng.uniform(-0.15, 0.15) * along + rng.uniform(-0.15, 0.15) + bed_y_m
    points = np.column_stack((along + rng.uniform(-0.1, 0.1), across, MATTRESS_M - height))
    sway_mm = 0.3 if posture == "sitting" else 0.03
    return _pose(rng, points, _VISIBLE.get(posture, 1), sway_mm, in_bed=True)


def standing(rng: np.random.Generator, x_m: float, y_m: float, leaning: bool = False) -> Pose:
    """`leaning` puts the head, shoulders and arms over the bed."""
    points = np.column_stack((x_m + _ACROSS, np.full(9, y_m), FLOOR_M - _STANDING))
    if leaning:
        points[:, 1] -= np.sign(y_m) * np.array([0.35, 0.15, 0.5, 0.65, 0, 0.7, 0.7, 0, 0])
        points[:, 2] += np.array([0.15, 0.05, 0.2, 0.35, 0, 0.25, 0.25, 0, 0])
    return _pose(rng, points, 0.35, 4, in_bed=False)


def _pose(rng: np.random.Generator, points: Floats, visible: float, sway_mm: float, in_bed: bool) -> Pose:
    """No two poses reflect alike: each point's strength varies by 3.5 dB, and the whole body's by 2.5."""
    strengths = _STRENGTH * np.exp(rng.normal(0, 0.4, 9) + rng.normal(0, 0.3))
    return Pose(points + rng.normal(0, 0.02, (9, 3)), strengths, visible, sway_mm, in_bed)


@dataclass(frozen=True)
class Step:
    doing: Doing
    duration_s: float
    pose: Pose | None = None
    """Reached by the step's end; None keeps the one before."""


class Actor:
    def __init__(self, rng: np.random.Generator, person: Person, first: Pose, steps: Sequence[Step]) -> None:
        self.steps = steps
        self.body: Body = act_out(rng, person, [Act(step.doing, step.duration_s) for step in steps], RATE_HZ)
        poses = [first]
        for step in steps:
            poses.append(step.pose or poses[-1])
        size = len(self.body.chest_mm)
        ends_s = np.cumsum([0, *(step.duration_s for step in steps)])
        self._place = np.interp(np.arange(size) / RATE_HZ, ends_s, np.arange(len(poses)) * (1 - 1e-9))
        self._points = np.array([pose.points_m for pose in poses])
        self._strengths = np.array([pose.strengths for pose in poses])
        self._visible = np.array([pose.visible for pose in poses])
        self._sway_mm = self._between(np.array([p.sway_mm for p in poses]), slice(None)) * wander(
            rng, size, 8 * RATE_HZ
        )
        self._sway_mm = np.convolve(self._sway_mm, np.hanning(13) / 6, "same")[:size]  # sway has no fast part
        self.in_bed: Floats = self._between(np.array([float(pose.in_bed) for pose in poses]), slice(None))
        """1 in bed, 0 out of it, and between them while getting in or out."""

    def points(self, rows: slice) -> tuple[Floats, Floats]:
        """Places as frames by points by axes, and strengths as frames by points."""
        body = self.body
        # The body's movements add up without limit, so they are folded into what a trunk or limb can reach.
        limbs_mm = np.vstack((120 * np.sin(body.limbs_mm[:, rows] / 120), np.zeros_like(body.chest_mm[rows])))
        raised_mm = (
            np.outer(body.chest_mm[rows] * self._between(self._visible, rows), _BREATHES)
            + np.outer(body.heart_mm[rows] * self._between(self._visible, rows), _BEATS)
            + (30 * np.sin(body.trunk_mm[rows] / 30) + self._sway_mm[rows])[:, None]
            + limbs_mm[_LIMB].T
        )
        places = self._between(self._points, rows)
        places[:, :, 2] -= raised_mm / 1000
        return places, self._between(self._strengths, rows) * body.present[rows, None]

    def _between(self, by_pose: NDArray[np.float64], rows: slice) -> Floats:
        place = self._place[rows]
        before = place.astype(int)
        share = (place - before).reshape(-1, *[1] * (by_pose.ndim - 1))
        mixed: Floats = by_pose[before] * (1 - share) + by_pose[before + 1] * share
        return mixed
