"""Convulsions, by the shared rhythm detector, on I/Q radars that are sampled fast enough to follow a limb."""

from dataclasses import replace

import numpy as np

from processors.breath.trace import RATE_HZ
from processors.doppler.channels import is_two_gain
from processors.doppler.default import DefaultDoppler
from processors.dsp.grid import Grid
from processors.dsp.rhythm import Rhythm
from processors.processor import Memory, Reading, Second, Setup

_FEWEST_SAMPLES = 45
_ONE_WAY = 0.45  # of a second's turning in one direction: someone is going somewhere


class DopplerWithJerks:
    """`default`, and convulsions too. A radar cannot tell them from exercise, so this is for people in bed."""

    def __init__(self, setup: Setup) -> None:
        self._default = DefaultDoppler(setup)
        self._rhythm = Rhythm(RATE_HZ, setup.memory.get("convulsion_s", 0))
        self._grid = Grid(RATE_HZ)

    def memory(self) -> Memory:
        return self._default.memory() | {"convulsion_s": self._rhythm.latched_s}

    def step(self, second: Second) -> Reading:
        reading = self._default.step(second)
        if reading.health != "ok":
            return reading
        if len(second.channels) != 2 or is_two_gain(second.channels) or len(second.times_s) < _FEWEST_SAMPLES:
            return replace(reading, detail="convulsions need I and Q at 50 samples a second or more")
        every = max(1, len(second.times_s) // 400)
        steps = np.diff(np.nan_to_num(second.samples[::every]), axis=0)
        # I + jQ turns one way as the body comes nearer, and the other way as it goes back.
        turning = steps[1:, 1] * steps[:-1, 0] - steps[1:, 0] * steps[:-1, 1]
        pace = np.sign(turning) * np.sqrt(np.abs(turning))
        rows = self._grid.push(replace(second, times_s=second.times_s[::every][2:], samples=pace[:, None]))
        self._rhythm.push(
            rows, reading.state == "motion", bool(abs(pace.sum()) > _ONE_WAY * np.abs(pace).sum())
        )
        state = "convulsion" if self._rhythm.convulsing else reading.state
        return replace(reading, state=state, conditions=self._rhythm.conditions)
