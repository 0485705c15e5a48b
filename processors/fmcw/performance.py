"""What a radar of given dimensions can resolve."""

import math
from dataclasses import dataclass

import scipy


@dataclass(frozen=True)
class Design:
    transmitters: int
    receivers: int
    bandwidth_hz: float
    carrier_hz: float
    sample_rate_hz: float
    samples: int
    """In one chirp."""
    chirps: int
    """In one frame."""

    def performance(self) -> dict[str, float]:
        """For real samples, chirps without pauses, and antennas half a wavelength apart in one line."""
        chirp_s, wavelength_m = self.samples / self.sample_rate_hz, scipy.constants.c / self.carrier_hz
        return {
            "range_resolution_m": scipy.constants.c / (2 * self.bandwidth_hz),
            "farthest_range_m": self.samples * scipy.constants.c / (4 * self.bandwidth_hz),
            "velocity_resolution_m_s": wavelength_m / (2 * self.chirps * chirp_s),
            "fastest_velocity_m_s": wavelength_m / (4 * chirp_s),
            "angle_resolution_deg": math.degrees(2 / (self.transmitters * self.receivers)),
        }
