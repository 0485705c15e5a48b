"""The published method's bands and features (NIJ document 243922), as training and live use share them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pywt
import scipy

from processors.dsp.grid import Grid
from processors.dsp.history import History
from processors.processor import Floats, Second

RATE_HZ = 40
FRAME_S = 10
HISTORY_S = 30  # the shortest that the report uses
BANDS_HZ = {"breathing": (0.2, 0.7), "heart": (1.0, 2.0), "motion": (4.0, 10.0)}
_FRAME = FRAME_S * RATE_HZ
_TAPS = 161
# The report names no wavelets or scales. These cover 12 to 40 breaths a minute.
_CWT = ("mexh", (15, 23, 34, 50))
_SWT = ("db4", 3)


@cache
def _taps(band: str) -> Floats:
    taps: Floats = scipy.signal.firwin(_TAPS, BANDS_HZ[band], pass_zero=False, fs=RATE_HZ)
    taps -= taps.mean()  # so few taps would otherwise pass some of the resting level
    return taps


@dataclass(frozen=True)
class ChannelFeatures:
    samples: Floats
    """The channel's history, less its mean."""
    bands: dict[str, Floats]
    """The history of each band."""
    cwt: Floats
    """The newest frame's mean, and its slope from the frame before."""
    swt: Floats
    """The newest frame's level-1 approximation, and the sum of its three details."""
    deviation: Floats
    """The median absolute deviation of the newest frame, in each of the three bands."""


class FrontEnd:
    def __init__(self) -> None:
        self._grid, self._history = Grid(RATE_HZ), History(RATE_HZ, HISTORY_S + _TAPS / RATE_HZ)

    def push(self, second: Second) -> None:
        self._history.push(self._grid.push(second))

    @property
    def ready(self) -> bool:
        return self._history.length_s >= HISTORY_S

    def spread(self) -> float:
        return float(self._history.last(HISTORY_S).std(axis=0).max())

    def features(self, scale: float = 1) -> list[ChannelFeatures]:
        return [
            _features(scale * (channel - channel.mean())) for channel in self._history.last(2 * HISTORY_S).T
        ]


def _features(samples: Floats) -> ChannelFeatures:
    bands: dict[str, Floats] = {band: np.convolve(samples, _taps(band), "valid") for band in BANDS_HZ}
    newest, before = slice(-2 * _FRAME, -_FRAME), slice(-3 * _FRAME, -2 * _FRAME)
    summed = np.abs(pywt.cwt(_padded(bands["breathing"]), _CWT[1], _CWT[0], method="fft")[0]).sum(axis=0)
    mean, mean_before = _log([summed[newest].mean(), summed[before].mean()])
    levels = pywt.swt(_padded(bands["heart"]), *_SWT)
    details = sum(np.abs(detail[newest]).mean() for _, detail in levels)
    return ChannelFeatures(
        samples,
        bands,
        np.array([mean, mean - mean_before]),
        _log([np.abs(levels[-1][0][newest]).mean(), details]),
        _log([np.median(np.abs(band[-_FRAME:] - np.median(band[-_FRAME:]))) for band in bands.values()]),
    )


def _padded(band: Floats) -> Floats:
    """The first and last frame repeated, or the transform's edge spoils the newest frame."""
    padded = np.concatenate((band[:_FRAME], band, band[-_FRAME:]))
    return padded[len(padded) % 2 ** _SWT[1] :]


def _log(values: list[float]) -> Floats:
    logs: Floats = np.log(np.array(values) + 1e-9)
    return logs


def frame_statistics(band: Floats) -> dict[str, float]:
    """The report's statistics of one band's newest frame."""
    frame = band[-_FRAME:]
    spread, middle, size = frame.std() + 1e-12, np.median(frame), np.abs(frame)
    standard = (frame - frame.mean()) / spread
    lines = np.abs(np.fft.rfft(frame))[1:]
    strongest = lines.argsort()[::-1][:10]
    values = {
        "mean": frame.mean(),
        "deviation": spread,
        "maximum": frame.max(),
        "median": middle,
        "area": size.sum() / RATE_HZ,
        "kurtosis": (standard**4).mean(),
        "skew": (standard**3).mean(),
        "crest": size.max() / spread,
        "mean_absolute_deviation": np.abs(frame - frame.mean()).mean(),
        "median_absolute_deviation": np.median(np.abs(frame - middle)),
        "amplitude": 2 * lines[strongest[0]] / len(frame),
        **{f"peak_{rank}_hz": (line + 1) / FRAME_S for rank, line in enumerate(strongest, 1)},
    }
    return {name: float(value) for name, value in values.items()}


STATISTICS = tuple(frame_statistics(np.zeros(_FRAME)))
