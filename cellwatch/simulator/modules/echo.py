"""What a radar module at a bedside sees of a body: complex range bins, or one unwrapped phase."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellwatch.simulator.body import Body, Person, act_out, log_uniform
from cellwatch.simulator.script import Script
from ingest.fmcw.channels import Complexes
from processors.processor import Floats

BODY_HZ = 40
_ECHO_WIDTH_M = 0.06


@dataclass(frozen=True)
class Bedside:
    rng: np.random.Generator
    person: Person
    body: Body
    distance_m: float
    view: float
    """The share of the chest's movement that points at the radar."""
    noise: float
    """In one sample, against the chest's echo."""

    @classmethod
    def stage(cls, rng: np.random.Generator, script: Script) -> "Bedside":
        person = Person.random(rng)
        body = act_out(rng, person, script, BODY_HZ)
        return cls(
            rng, person, body, rng.uniform(0.55, 0.8), rng.uniform(0.3, 0.8), log_uniform(rng, 0.01, 0.05)
        )

    def bins(self, ranges_m: NDArray[np.floating[Any]], wavelength_m: float, rate_hz: float) -> Complexes:
        """Frames by ranges: the chest, an arm, still furniture, and noise."""
        rng, body = self.rng, self.body
        chest_mm = self.view * (body.chest_mm + body.heart_mm)
        cells = np.zeros((len(self._at(chest_mm, rate_hz)), len(ranges_m)), complex)
        for strength, moved_mm, behind_m in ((1, chest_mm, 0), (0.4, body.limbs_mm[0], 0.12)):
            place_m = self.distance_m + behind_m - self._at(body.trunk_mm + moved_mm, rate_hz)[:, None] / 1000
            size = strength * self._at(body.present.astype(float), rate_hz)[:, None]
            cells += size * np.exp(
                -(((ranges_m - place_m) / _ECHO_WIDTH_M) ** 2) - 4j * np.pi * place_m / wavelength_m
            )
        cells += 0.3 * (rng.normal(size=len(ranges_m)) + 1j * rng.normal(size=len(ranges_m)))
        cells += self.noise * (rng.normal(size=cells.shape) + 1j * rng.normal(size=cells.shape))
        return cells

    def phase(self, wavelength_m: float, rate_hz: float) -> Floats:
        """Zeros while nobody is there, as an MR60BHA2 sends. The module has taken the furniture's echo out."""
        body = self.body
        moved_mm = self._at(body.trunk_mm + self.view * (body.chest_mm + body.heart_mm), rate_hz)
        phase = 4 * np.pi * moved_mm / 1000 / wavelength_m + self.noise * self.rng.normal(size=len(moved_mm))
        return np.where(self._at(body.present.astype(float), rate_hz) > 0.5, phase, 0)

    def _at(self, values: Floats, rate_hz: float) -> Floats:
        times_s = np.arange(int(self.body.duration_s * rate_hz)) / rate_hz
        return np.asarray(np.interp(times_s, np.arange(len(values)) / BODY_HZ, values))
