"""The moving things in one second of chirps."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from processors.dsp.spectrum import hann
from processors.fmcw.cells import Cells, Complexes
from processors.fmcw.sweeps import Sweeps, power
from processors.processor import Floats

NEAREST_M = 1.0  # closer than this, one antenna hears the other
_WAVELENGTH_M = 0.1236  # the published radar's, for a file that states none
_OVER_NOISE = 25  # over the median, which noise alone passes once in 30 million
_OF_CLUTTER = 1e-4  # a wall's echo trembles with the oscillator by less
_OF_STRONGEST = 1e-3  # the window's side lobes
_SLOWEST_M_S = 0.1


class Point(NamedTuple):
    range_m: float
    velocity_m_s: float
    power_db: float


def ahead(cells: Cells, sweeps: Sweeps) -> Complexes:
    """Chirps by range bins, straight ahead."""
    beams = sweeps.values.reshape(len(sweeps.values), -1, len(cells.bins_m))
    return np.asarray(cells.steering(np.zeros(1))[0] @ beams)


def band_stop(bins_m: Floats, walls_m: Sequence[float]) -> Floats:
    """The published wall filter: a second-order Butterworth stop, one resolution cell wide, run both ways.

    Beat frequency is proportional to range, so on range bins it is this gain.
    """
    gain, width_m = np.ones(len(bins_m)), 2 * float(np.median(np.diff(bins_m))) if len(bins_m) > 1 else 1
    for wall_m in walls_m:
        off = (bins_m**2 - wall_m**2) ** 4
        gain *= off / (off + (width_m * bins_m) ** 4)
    return gain


def peak_m(bins_m: Floats, powers: Floats, top: int) -> float:
    """Where between the bins a peak lies."""
    if not 0 < top < len(powers) - 1:
        return float(bins_m[top])
    left, middle, right = np.log(powers[top - 1 : top + 2] + 1e-300)
    shift = np.clip((right - left) / (2 * (2 * middle - left - right) + 1e-300), -0.5, 0.5)
    return float(np.interp(top + shift, np.arange(len(bins_m)), bins_m))


def motion_points(
    profile: Complexes,
    times_s: Floats,
    bins_m: Floats,
    attributes: Mapping[str, str],
    subtract_mean: bool = True,
) -> list[Point]:
    """The peaks of the range-velocity map, strongest first."""
    window, mean = hann(len(profile)), profile.mean(axis=0)
    picture = power(scipy.fft.fft((profile - subtract_mean * mean) * window[:, None], axis=0) / window.sum())
    period_s = max(float(times_s[-1] - times_s[0]) / (len(times_s) - 1), 1e-6)
    velocities = (
        scipy.fft.fftfreq(len(profile), period_s) * float(attributes.get("wavelength_m", _WAVELENGTH_M)) / 2
    )
    noise = np.maximum(np.median(picture), np.quantile(picture, 0.25, axis=0))
    least = np.maximum(_OVER_NOISE * noise, _OF_CLUTTER * power(mean))
    picture = picture * (np.abs(velocities) >= _SLOWEST_M_S)[:, None]
    peaks = picture == scipy.ndimage.maximum_filter(picture, (5, 3), mode=("wrap", "nearest"))
    found = peaks & (picture > least) & (picture > _OF_STRONGEST * picture.max()) & (bins_m >= NEAREST_M / 2)
    points = [
        Point(
            peak_m(bins_m, picture[row], top), float(velocities[row]), float(10 * np.log10(picture[row, top]))
        )
        for row, top in np.argwhere(found).tolist()
    ]
    return sorted(points, key=lambda point: -point.power_db)


def without_ghosts(points: Sequence[Point]) -> list[Point]:
    """An echo that also bounced off a wall is farther and weaker than the person, and about as fast."""
    return [
        point
        for number, point in enumerate(points)
        if not any(
            other.range_m < point.range_m + 0.7
            and other.power_db > point.power_db + 5
            and abs(abs(other.velocity_m_s) - abs(point.velocity_m_s)) < 0.1 + 0.7 * abs(other.velocity_m_s)
            for other in points[:number]
        )
    ]
