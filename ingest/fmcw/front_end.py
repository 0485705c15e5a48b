"""Reduces a ward radar's frames, antenna pairs by frequencies, to beams by range bins."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ingest.fmcw import channels
from ingest.fmcw.channels import LIGHT_M_S, BadData, Complexes
from ingest.fmcw.config import Array, Fan

_FEWEST_STEPS = 8
_LOWEST_HZ, _HIGHEST_HZ = 1e8, 1e12  # beyond these, the frequencies are in another unit
_BEAM_SIGMA = 0.6  # of the step between beams: neighbours then cross at half power


@dataclass(frozen=True)
class Layout:
    """What a radar says about its frames."""

    frequencies_hz: tuple[float, ...]
    pairs: tuple[tuple[int, int], ...]
    """The transmitter's and the receiver's id for each row."""

    def __post_init__(self) -> None:
        steps_hz = np.diff(self.frequencies_hz)
        if len(self.frequencies_hz) < _FEWEST_STEPS or not (
            (steps_hz > 0).all() and _LOWEST_HZ < self.frequencies_hz[0] < _HIGHEST_HZ
        ):
            raise BadData("the sweep needs at least 8 rising frequencies, from 0.1 GHz up")
        if not self.frequencies_hz[-1] < _HIGHEST_HZ:
            raise BadData("the sweep ends above 1000 GHz")
        if not self.pairs or len(set(self.pairs)) < len(self.pairs):
            raise BadData("each row needs an antenna pair of its own")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.pairs), len(self.frequencies_hz)


class FrontEnd:
    """Two matrix products a frame. An echo with a path of d metres is taken to read exp(-2 pi j f d / c)."""

    def __init__(self, layout: Layout, array: Array) -> None:
        self.layout = layout
        frequencies_hz = np.array(layout.frequencies_hz)
        self.wavelength_m = LIGHT_M_S / float(frequencies_hz.mean())
        near_m, far_m = array.ranges_m
        self.ranges_m = np.arange(near_m, far_m + 1e-9, array.range_step_m)
        if far_m > (folds_m := LIGHT_M_S / (2 * np.diff(frequencies_hz).max())):
            raise BadData(f"this sweep cannot tell ranges beyond {folds_m:.2f} m; shorten array.ranges_m")
        # The inverse Fourier transform at these ranges alone. It is the sweep's matched filter.
        window = np.hanning(len(frequencies_hz) + 2)[1:-1]
        delays_s = 2 * (self.ranges_m + array.range_offset_m) / LIGHT_M_S
        turns = np.outer(frequencies_hz - frequencies_hz.mean(), delays_s)
        self.to_ranges = (np.exp(2j * np.pi * turns) * (window / window.sum())[:, None]).astype(np.complex64)

        self.places_m = element_places(layout, array)
        along_deg, along = self._steer(self.places_m[:, 0], array.along)
        across_deg, across = self._steer(self.places_m[:, 1], array.across)
        weights = (along[:, None] * across[None]).reshape(-1, len(layout.pairs))
        self.to_beams = (weights / np.abs(weights).sum(axis=1, keepdims=True)).astype(np.complex64)
        beams = [(x, y) for x in along_deg for y in across_deg]
        self.channels = channels.names(self.ranges_m, beams if len(beams) > 1 else ())
        self.attributes = {"wavelength_m": f"{self.wavelength_m:.6g}"}

    def reduce(self, frame: Complexes) -> NDArray[np.float32]:
        """One row of samples."""
        with np.errstate(all="ignore"):  # a frame of infinities becomes NaN, which the processor reports
            return channels.as_samples((self.to_beams @ (frame @ self.to_ranges))[None]).ravel()

    def _steer(self, places_m: NDArray[np.float64], fan: Fan) -> tuple[list[float], Complexes]:
        """A Gaussian taper widens each beam to meet its neighbours, and leaves almost no side lobes."""
        if np.ptp(places_m) < self.wavelength_m / 4:
            return [0.0], np.ones((1, len(places_m)), complex)
        wavenumber = 2 * np.pi / self.wavelength_m
        spread = wavenumber * _BEAM_SIGMA * np.sin(np.radians(fan.step_deg)) * places_m
        taper = np.exp(-(spread**2 - (spread**2).min()) / 2)
        sines = np.sin(np.radians(fan.angles_deg()))
        return fan.angles_deg(), taper * np.exp(-1j * wavenumber * np.outer(sines, places_m))


def element_places(layout: Layout, array: Array) -> NDArray[np.float64]:
    """Each pair's place in the virtual array, the sum of its antennas' places, about the array's middle."""
    pairs = np.array(layout.pairs)
    if array.antennas:
        if missing := sorted(set(pairs.ravel().tolist()) - set(array.antennas)):
            raise BadData(f"array.antennas has no place for antenna {missing[0]}")
        places = np.array([np.add(array.antennas[tx], array.antennas[rx]) for tx, rx in layout.pairs], float)
    else:
        tx, rx = (np.unique(ids, return_inverse=True)[1] for ids in pairs.T)
        steps = (tx, rx) if array.layout == "cross" else (tx * (rx.max() + 1) + rx, 0 * rx)
        places = array.spacing_m * np.column_stack(steps)
    centred: NDArray[np.float64] = places - places.mean(axis=0)
    return centred
