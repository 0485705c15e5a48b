"""The published Doppler method, faults and all: it is here to be compared with, not to be relied on.

Ashe et al., Unobtrusive Suicide Warning System, Final Technical Report, Phase III, NIJ document 243922, 2013.
"""

from collections import deque
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from processors.doppler import published_model
from processors.doppler.channels import Checks, is_two_gain
from processors.doppler.published_features import (
    FRAME_S,
    RATE_HZ,
    ChannelFeatures,
    FrontEnd,
    frame_statistics,
)
from processors.doppler.published_model import ChannelModel
from processors.processor import Floats, Memory, Rate, Reading, Second, Setup
from processors.together import alone
from schemas.records import Activity

_TIE_ORDER: tuple[Activity, ...] = ("motion", "still", "concern")
_ALARM_COUNT, _RESET_S = 45, 2
_LEAST_SNR_DB = 3
_FOREIGN_COUNTS = (
    100  # the spread to which other input is scaled: that of ordinary breathing on the high gain
)


@dataclass(frozen=True)
class _Search:
    band: str
    window_s: float
    range_hz: tuple[float, float]
    normal_bpm: tuple[float, float]
    """The report gives no limits; these are the standard profile's."""


_SEARCHES = (_Search("breathing", 25.6, (0.08, 0.4), (6, 32)), _Search("heart", 10, (0.45, 3.2), (40, 140)))


def vote(features: list[ChannelFeatures], models: list[ChannelModel]) -> Activity:
    """Six signals are judged, and the four of the breathing and heart bands vote."""
    hearts: list[Activity] = []
    breaths: list[Activity | None] = []
    for channel, model in zip(features, models, strict=True):
        in_breathing, in_heart, in_motion = channel.deviation > model.motion_above
        held = channel.cwt @ model.held_breath[:2] + model.held_breath[2] > 0
        hearts.append(
            "motion" if in_heart or in_motion else "still" if model.still.says_yes(channel.swt) else "concern"
        )
        breaths.append("motion" if in_breathing or in_motion else "concern" if held else None)
    # Only a heart band finds `still`, and one breathing band passes it on to the other.
    still = any(breath is None and heart == "still" for breath, heart in zip(breaths, hearts, strict=True))
    return majority([*hearts, *(breath or ("still" if still else "concern") for breath in breaths)])


def majority(votes: list[Activity]) -> Activity:
    return max(_TIE_ORDER, key=votes.count)


def fft_rate(band: Floats, range_hz: tuple[float, float]) -> tuple[float, float]:
    """The highest bin's rate, and its signal-to-noise ratio in decibels."""
    power = np.abs(np.fft.rfft(band - band.mean())) ** 2
    frequencies_hz = np.fft.rfftfreq(len(band), 1 / RATE_HZ)
    peak = int((power * ((frequencies_hz >= range_hz[0]) & (frequencies_hz <= range_hz[1]))).argmax())
    outside = power[: max(0, peak - 2)].sum() + power[peak + 3 :].sum()
    return 60 * float(frequencies_hz[peak]), float(
        10 * np.log10((power[peak - 1 : peak + 2].sum() + 1e-30) / (outside + 1e-30))
    )


class UpDownCounter:
    def __init__(self) -> None:
        self.count = self._normal_s = 0

    def step(self, normal: bool) -> None:
        self._normal_s = self._normal_s + 1 if normal else 0
        if self.count < _ALARM_COUNT:
            self.count = max(0, self.count + (-1 if normal else 1))
        elif self._normal_s >= _RESET_S:
            self.count = 0
        else:
            self.count += not normal


class PublishedDoppler:
    def __init__(self, setup: Setup) -> None:
        self._model = published_model.load(setup.options.get("model"))
        self._checks, self._front_end, self._counter = Checks(), FrontEnd(), UpDownCounter()
        self._counter.count = setup.memory.get("count", 0)
        self._averages = [deque[float](maxlen=10) for _ in _SEARCHES]
        self._scale: float | None = setup.memory.get("scale")

    def memory(self) -> Memory:
        return {"count": self._counter.count, "scale": self._scale}

    def step(self, second: Second) -> Reading:
        checked = alone(self._checks.work(second))
        if isinstance(checked, str):
            return Reading.unknown("fault", checked)
        self._front_end.push(checked)
        if not self._front_end.ready:
            return Reading.unknown("starting", "warming up")
        if is_two_gain(second.channels):
            features, models = self._front_end.features(), list(self._model.channels)
        else:
            # The thresholds are in RCR counts. Other input is scaled once, as an installer would set a gain.
            self._scale = self._scale or _FOREIGN_COUNTS / (self._front_end.spread() + 1e-30)
            features = self._front_end.features(self._scale)
            models = [self._model.channels[1]] * len(features)

        state = self._state(features, models)
        breathing, heart = rates = [self._rate(n, state, features, models) for n in range(len(_SEARCHES))]
        in_range = all(
            r.bpm is not None and s.normal_bpm[0] <= r.bpm <= s.normal_bpm[1]
            for r, s in zip(rates, _SEARCHES, strict=True)
        )
        self._counter.step(normal=state == "motion" or in_range)
        statistics = {
            f"{band}_{name}": value
            for band, rows in features[-1].bands.items()
            for name, value in frame_statistics(rows).items()
        }
        return Reading(
            state=state,
            quality=0.5,
            own_counter_s=self._counter.count,
            breathing=breathing,
            heart=heart,
            features=statistics,
            waveform=features[-1].bands["breathing"][-RATE_HZ::8].tolist(),
        )

    def _state(self, features: list[ChannelFeatures], models: list[ChannelModel]) -> Activity:
        return vote(features, models)

    def _rate(
        self, number: int, state: Activity, features: list[ChannelFeatures], models: list[ChannelModel]
    ) -> Rate:
        search, average = _SEARCHES[number], self._averages[number]
        if state != "still":
            average.clear()
            return Rate(reason="moving" if state == "motion" else "no breathing seen")
        found = [
            fft_rate(channel.bands[search.band][-round(search.window_s * RATE_HZ) :], search.range_hz)
            for channel, model in zip(features, models, strict=True)
            if channel.bands[search.band][-FRAME_S * RATE_HZ :].var() >= model.variance_floor[number]
        ]
        bpm, snr_db = max(found, key=lambda rate: rate[1], default=(0, -np.inf))
        if snr_db < _LEAST_SNR_DB:
            return Rate(reason="signal too weak")
        average.append(bpm)
        return Rate(fmean(average), min(1, snr_db / 15))
