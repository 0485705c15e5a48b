"""Thermal arrays other than the Grid-EYE, and the lines that their makers' example sketches print."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cellwatch.simulator.body import Person, act_out
from cellwatch.simulator.infrared.optics import PHYSICS_HZ, RATES_HZ, Thermopile, watch_with_thermopile
from cellwatch.simulator.script import Script
from ingest.files.recording import Block
from processors.processor import Floats


def _listed(degrees: Floats, decimals: int = 1) -> str:
    return "".join(f"{value:.{decimals}f}, " for value in degrees)


def _adafruit(picture: Floats) -> str:
    return "\r\n".join(["-" * 32, *map(_listed, picture.reshape(-1, 32))])


def _omron(picture: Floats) -> str:
    return f"PTAT:{picture.min():.1f} [degC], Temperature: {_listed(picture)} [degC]"


def _one_line(picture: Floats) -> str:
    return _listed(picture, 2).replace(" ", "")


@dataclass(frozen=True)
class Array:
    text: str
    shape: tuple[int, int]
    rate_hz: int
    noise_c: float
    step_c: float
    printed: Callable[[Floats], str]

    def watch(self, rng: np.random.Generator, script: Script) -> Block:
        body = act_out(rng, Person.random(rng), script, PHYSICS_HZ)
        array = replace(Thermopile.random(rng), shape=self.shape, noise_c=self.noise_c, step_c=self.step_c)
        block, every = watch_with_thermopile(rng, body, array), RATES_HZ["thermopile"] // self.rate_hz
        return replace(block, times_s=block.times_s[::every], samples=block.samples[::every])


ARRAYS = {
    "mlx90640": Array("An MLX90640 of 32 x 24 pixels", (24, 32), 2, 0.25, 0.1, _adafruit),
    "16x16": Array("An array of 16 x 16 pixels", (16, 16), 10, 0.15, 0.01, _one_line),
    "d6t": Array("An Omron D6T-44L of 4 x 4 pixels", (4, 4), 5, 0.05, 0.1, _omron),
}
