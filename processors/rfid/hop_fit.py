"""Tells the offsets of the radio channels from the breathing that runs through them.

A read is its channel's offset, plus a smooth signal, plus noise. A channel's mean is not its offset: breathing
in step with the hop cycle, as at 30 a minute, is in the mean too, and taking that mean away weakens the breaths
and prints their mirror image into the next pause. So offsets and signal are fitted together. The signal is a sum
of cosines, each with a variance learned from the data. For a rhythm in step with the hops, the evidence is how
the reads change within a channel's dwell, which no offset can touch, and what a smooth curve over the frequency
leaves of the means (`offset_curve.py`). A rhythm without evidence gets no variance.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from processors.processor import Floats
from processors.rfid.offset_curve import OffsetCurve

SLOTS_HZ = 20  # four slots to a dwell show its slope
LINES_HZ = np.arange(12, 72, 0.75) / 60
LONGEST_LINE_S = 24

Ints = NDArray[np.int64]


@dataclass(frozen=True)
class FitSettings:
    highest_hz: float = 1.3  # 78 a minute
    rounds: int = 2
    forgetting: float = 1.5  # what a window hands to the next is this much less certain
    offset_margin: float = 1.2  # real offsets are rough in patches, not evenly
    doubt: float = 2.0  # a cosine keeps its variance only while its power is this many times its noise
    certain: float = 7  # and is set free at this many
    fewest_paths: int = 5  # with fewer, the reader does not hop
    near_period: tuple[float, float] = (0.6, 1.4)  # frequencies that count as the same rhythm


SETTINGS = FitSettings()


@dataclass(frozen=True)
class Noise:
    """Standard deviations."""

    read: float
    """Of a value of weight 1."""
    dwell: float
    """Of the error that all reads of a dwell share: a real reader never returns to quite the same offset."""


@dataclass(frozen=True)
class Known:
    """What a fit hands on. A person soon falls out of step with the hops, and then the offsets are certain."""

    offsets: Floats
    """Around 0."""
    covariance: Floats
    seen: NDArray[np.bool_]


@dataclass(frozen=True)
class Fit:
    offsets: Floats
    noise: Noise
    gram: Floats
    along: Floats
    """The normal equations of the cosines, with the offsets and all noise accounted for."""
    root: Floats
    """The cosines' covariance is root.T @ root."""
    locked: Floats
    """Each cosine's mean on each path: the part of it that is in step with the hops."""
    seen: NDArray[np.bool_]
    size: int
    used: int
    """The slots that the cosines span, and those of them that had reads."""
    _doubts: dict[tuple[int, int], float] = field(default_factory=dict)

    def known(self) -> Known:
        printed = self.locked @ self.root.T
        offsets = (self.offsets - self.offsets[self.seen].mean()) * self.seen
        return Known(offsets, printed @ printed.T, self.seen)

    def doubt(self, period_s: float) -> float:
        """The standard deviation of the rhythm near this period that errors in the offsets may print."""
        low, high = (round(2 * self.size / SLOTS_HZ * share / period_s) for share in SETTINGS.near_period)
        if (low, high) not in self._doubts:
            printed = self.locked[:, low:high] @ self.root[:, low:high].T
            self._doubts[low, high] = float(np.sqrt(np.vdot(printed, printed) / self.seen.sum()))
        return self._doubts[low, high]

    def evidence(self, length_s: float, ago_s: float = 0) -> Floats:
        """For each of LINES_HZ, the log-likelihood ratio of a sine that lasted `length_s`, up to `ago_s` ago.

        Noise gives about 1, and seldom 8, in step with the hops or not.
        """
        end = self.used - round(ago_s * SLOTS_HZ)
        waves = _sines(self.size, max(0, end - round(length_s * SLOTS_HZ)), end)
        seen = (waves @ self.along)[..., None]
        weighed = (waves.reshape(-1, len(self.gram)) @ self.gram).reshape(waves.shape)
        weights = weighed @ waves.transpose(0, 2, 1) + 1e-9 * np.eye(2)
        ratios: Floats = (seen * np.linalg.solve(weights, seen)).sum(axis=(1, 2)) / 2
        return ratios


@lru_cache(maxsize=32)
def _cosines(size: int) -> Floats:
    orders = np.arange(1, round(2 * SETTINGS.highest_hz * size / SLOTS_HZ) + 1)
    cosines: Floats = np.cos(np.outer((np.arange(size) + 0.5) * np.pi / size, orders))
    return cosines


@lru_cache(maxsize=64)
def _sines(size: int, start: int, end: int) -> Floats:
    """For each line, a cosine and a sine that last from `start` to `end`, as sums of the fit's cosines."""
    angles = np.outer(2 * np.pi * LINES_HZ / SLOTS_HZ, np.arange(end - start)).astype(np.float32)
    waves = np.stack((np.cos(angles), np.sin(angles)), axis=1).reshape(2 * len(LINES_HZ), -1)
    return (waves @ _cosines(size)[start:end]).reshape(len(LINES_HZ), 2, -1)


class HopFit:
    """The part of the fit that both signals share. Each value has a slot in time, a path and a weight."""

    def __init__(self, slots: Ints, paths: Ints, weights: Floats, path_count: int) -> None:
        slots = slots - slots[0] // SLOTS_HZ * SLOTS_HZ
        size = -(-int(slots.max() + 1) // (2 * SLOTS_HZ)) * 2 * SLOTS_HZ
        cosines = _cosines(size)
        self._slots, self._weights, self._size, self._path_count = slots, weights, size, path_count
        # A dwell is one visit to a path; on a fixed frequency, each second counts as one.
        seconds = slots // SLOTS_HZ if path_count < SETTINGS.fewest_paths else np.zeros_like(slots)
        starts = np.concatenate(([True], (paths[1:] != paths[:-1]) | (seconds[1:] != seconds[:-1])))
        self._dwells, self._dwell_paths = np.cumsum(starts) - 1, paths[starts]
        self._dwell_weights = np.bincount(self._dwells, weights)
        rows = np.append(np.flatnonzero(starts), len(slots))
        self._dwell_sums: Floats = (
            scipy.sparse.csr_array((weights, slots, rows), (len(rows) - 1, size)) @ cosines
        )
        # cos a * cos b = (cos(a - b) + cos(a + b)) / 2, so one transform gives every product's sum.
        sums, count = scipy.fft.dct(np.bincount(slots, weights, size)) / 4, cosines.shape[1]
        self._products: Floats = scipy.linalg.toeplitz(sums[:count]) + scipy.linalg.hankel(
            sums[2 : count + 2], sums[count + 1 : 2 * count + 1]
        )

    def solve(
        self, values: Floats, noise: Noise, swing: float, curve: OffsetCurve, earlier: Known | None
    ) -> Fit:
        """`swing` is the signal's standard deviation at most. `earlier` is what reads before these showed."""
        weighted, paths, count = self._weights * values, self._dwell_paths, self._path_count
        dwell_values = np.bincount(self._dwells, weighted)
        # Each dwell's own error is integrated out first, then each path's offset.
        kept = 1 / (1 + self._dwell_weights * (noise.dwell / noise.read) ** 2)
        lost = (1 - kept) / self._dwell_weights
        totals = np.bincount(paths, kept * self._dwell_weights, count) + 1e-12
        means = np.bincount(paths, kept * dwell_values, count) / totals
        by_path = scipy.sparse.csc_array((kept, paths, np.arange(len(paths) + 1)), (count, len(paths)))
        path_sums = by_path @ self._dwell_sums
        path_cosines = path_sums / totals[:, None]
        explained = np.vstack(
            (self._dwell_sums * np.sqrt(lost)[:, None], path_sums / np.sqrt(totals)[:, None])
        )
        gram = (self._products - explained.T @ explained) / noise.read**2
        along = scipy.fft.dct(np.bincount(self._slots, weighted, self._size))[1 : len(gram) + 1] / 2
        along = (along - (lost * dwell_values) @ self._dwell_sums - means @ path_sums) / noise.read**2

        seen = totals > 1e-9
        locked = (path_cosines - path_cosines[seen].mean(axis=0)) * seen[:, None]
        levels = (means - means[seen].mean()) * seen
        mean_variance = noise.read**2 / totals[seen].mean()
        curve_share = 1.0
        if earlier and np.array_equal(earlier.seen, seen):
            change = levels - earlier.offsets
            # Paths are numbered in hop order, so what differs between neighbours is noise or drift, not breathing.
            scatter = np.mean(np.diff(change[seen]) ** 2) / 2 + mean_variance
            covariance = SETTINGS.forgetting * earlier.covariance + scatter * np.eye(count)
            weighed = np.linalg.solve(covariance, locked)
            gram, along = gram + locked.T @ weighed, along + change @ weighed
            curve_share -= 1 / SETTINGS.forgetting  # the rest of what the curve shows is in `earlier`
        if residue := curve.residue(means, locked, seen):
            rough, printed, variance = residue
            weight = curve_share / (SETTINGS.offset_margin**2 * max(variance, mean_variance))
            gram, along = gram + weight * printed.T @ printed, along + weight * rough @ printed

        sizes, root = _learn_variances(
            gram, along, swing**2 * SLOTS_HZ / self._size * 4, (1e-3 * noise.read) ** 2
        )
        used = -(-int(self._slots[-1] + 1) // SLOTS_HZ) * SLOTS_HZ
        return Fit(means - path_cosines @ sizes, noise, gram, along, root, locked, seen, self._size, used)


def _learn_variances(gram: Floats, along: Floats, first: float, least: float) -> tuple[Floats, Floats]:
    """The cosines' sizes and the root of their covariance, by MacKay's rule with neighbours pooled."""
    variances = np.full(len(gram), first)
    for _ in range(SETTINGS.rounds):
        root = _inverse_root(gram, variances)
        sizes, errors = root.T @ (root @ along), np.einsum("ij,ij->j", root, root)
        determined = np.maximum(1 - errors / variances, 1e-6)
        variances = _smooth(sizes**2) / (SETTINGS.doubt * _smooth(determined)) + least
    # So strict a variance would shrink a rhythm in step with the hops, and print what it took.
    certain = np.where(sizes**2 > SETTINGS.certain * errors, sizes**2, 0)
    root = _inverse_root(gram, variances + np.convolve(certain, (0.5, 1.5, 0.5), "same"))
    return root.T @ (root @ along), root


def _inverse_root(gram: Floats, variances: Floats) -> Floats:
    """R such that the cosines' covariance is R.T @ R."""
    matrix = gram.copy()
    matrix.flat[:: len(gram) + 1] += (
        1 / variances + 1e-9 * gram.diagonal().max()
    )  # the latter outweighs rounding
    lower, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the channel offsets cannot be fitted")
    root: Floats = scipy.linalg.lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
    return root


def _smooth(values: Floats) -> Floats:
    return np.convolve(values, (1, 2, 3, 2, 1), "same")
