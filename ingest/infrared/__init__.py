"""Boards that print a PIR's counts or a thermopile's pictures on a serial port."""

from typing import Literal

Kind = Literal["pir", "thermopile"]

SIDE = 8
PIXELS = SIDE * SIDE
CHANNELS: dict[Kind, tuple[str, ...]] = {
    "pir": ("pir",),
    "thermopile": tuple(f"p{pixel}" for pixel in range(PIXELS)),
}
