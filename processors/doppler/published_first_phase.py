"""The report's first phase: Butterworth bands, one feature of each, and thresholds on it."""

from functools import cache

import numpy as np
import scipy

from processors.doppler.published import PublishedDoppler, majority
from processors.doppler.published_features import RATE_HZ, STATISTICS, ChannelFeatures, frame_statistics
from processors.doppler.published_model import ChannelModel
from processors.processor import Floats, Setup
from schemas.errors import InputError
from schemas.records import Activity

_PASS_AND_STOP_HZ = ((0.7, 1), ((1, 2), (0.5, 2.5)), ((4, 10), (3, 11)))  # breathing, heart, motion
_RIPPLE_DB, _STOP_DB = 0.1, 6
_LINEAR_BELOW = 0.01  # counts; above it a statistic is taken by its logarithm


@cache
def _filters() -> list[Floats]:
    return [
        scipy.signal.iirdesign(*edges, _RIPPLE_DB, _STOP_DB, ftype="butter", output="sos", fs=RATE_HZ)
        for edges in _PASS_AND_STOP_HZ
    ]


def band_statistics(samples: Floats) -> Floats:
    """A row of STATISTICS for each band. They are compressed, or motion alone would get three of four clusters."""
    rows = [list(frame_statistics(scipy.signal.sosfilt(sos, samples)).values()) for sos in _filters()]
    compressed: Floats = np.arcsinh(np.array(rows) / _LINEAR_BELOW)
    return compressed


class FirstPhase(PublishedDoppler):
    """Rates and the counter are those of `published`."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if not all(channel.first_phase for channel in self._model.channels):
            raise InputError(
                f"{setup.options.get('model')}: has no part for first-phase. Make one with `cellwatch train`"
            )

    def _state(self, features: list[ChannelFeatures], models: list[ChannelModel]) -> Activity:
        votes: list[Activity] = []
        for channel, model in zip(features, models, strict=True):
            breathing, heart, motion = (
                levels.state(row[STATISTICS.index(levels.feature)])
                for levels, row in zip(model.first_phase or (), band_statistics(channel.samples), strict=True)
            )
            # As in the later phases, the motion band tells motion alone: no breath shows in it.
            votes += [motion, motion] if motion == "motion" else [breathing, heart]
        return majority(votes)
