"""Ways to mix red, green and blue into one pulse wave, and the test of whether a rhythm has blood's colour."""

from dataclasses import dataclass

import numpy as np

from processors.processor import Floats

_FINGERTIP = 2.3  # red over green: light that has passed through flesh; the warmest faces reach 1.8
_LEAST_LEVEL = 0.03  # of the brightest channel; a weaker one is the codec's noise
_BLOOD = np.array([0.33, 0.77, 0.53])  # the depth of a pulse in red, green and blue
_GREY = 1e-3
_DEEPEST = 0.04  # RMS share of green; a face's pulse is under a hundredth


@dataclass(frozen=True)
class Projections:
    slopes: Floats
    """The change from row to row, a column for each mix. Blood arriving is a rise."""
    colours: Floats | None = None
    """The same for red, green and blue, where the light is reflected and so can flicker."""
    relative: bool = True

    def is_blood(self, wave: Floats, frequency_hz: float, rate_hz: float) -> bool:
        """Blood darkens green most. A lamp or a turning head changes all colours alike, and glare blue most."""
        if self.colours is None:
            return True
        size = len(wave)
        window = np.hanning(size)
        lines = np.fft.rfft(np.column_stack((wave, self.colours[-size:])) * window[:, None], axis=0)
        near = lines[np.abs(np.fft.rfftfreq(size, 1 / rate_hz) - frequency_hz) < 1.5 * rate_hz / size + 0.05]
        _, red, green, blue = (near[:, 0].conj() @ near).real / np.linalg.norm(near[:, 0])
        depth = green * np.sqrt(2 / 0.375) / size / (2 * np.pi * frequency_hz / rate_hz)
        too_deep = self.relative and depth > _DEEPEST
        return bool(green > 0 and red < 0.8 * green and blue < 0.9 * green and not too_deep)


def project(rows: Floats, slopes: Floats) -> Projections | None:
    """`rows` has one channel or three, and `slopes` their smoothed changes. None if there is no colour to go by."""
    if rows.shape[1] == 1:
        return Projections(slopes * np.sign((slopes**3).sum() or 1))  # a pulse rises faster than it falls
    relative = bool(rows.min() >= 0)  # else someone has taken the means off already
    levels = np.median(rows[::8], axis=0) if relative else np.ones(3)
    if relative and levels[0] > _FINGERTIP * levels[1:].max():
        lit = [channel for channel in (0, 1) if levels[channel] > _LEAST_LEVEL * levels[0]]
        return Projections(-slopes[:, lit])
    if levels.min() <= 0 or np.abs(rows - rows[:, 1:2]).max() <= _GREY * np.abs(rows).max():
        return None
    colours = -slopes / levels
    red, green, blue = colours.T
    pos = _tuned(green - blue, green + blue - 2 * red, 1)  # Wang and others, 2017
    chrom = _tuned(1.5 * red + green - 1.5 * blue, 3 * red - 2 * green, -1)  # de Haan and Jeanne, 2013
    spread = colours.T @ colours  # de Haan and van Leest, 2014: the quietest mix that keeps blood's colour
    quietest = colours @ np.linalg.solve(spread + np.eye(3) * (1e-4 * spread.trace() + 1e-300), _BLOOD)
    return Projections(
        np.column_stack((pos, chrom, quietest / (quietest.std() or 1), green)), colours, relative
    )


def _tuned(first: Floats, second: Floats, sign: int) -> Floats:
    """Two axes at equal strength, so that a disturbance that rules both cancels."""
    return first + sign * second * float(first.std() / (second.std() or 1))
