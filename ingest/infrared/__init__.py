"""Boards that print a PIR's counts or a thermopile's pictures on a serial port."""

import math
from typing import Literal

Kind = Literal["pir", "thermopile"]

SIDE = 8
PIXELS = SIDE * SIDE
FEWEST_PIXELS = 16


def channels_of(count: int) -> tuple[str, ...]:
    """Of a PIR's one value, or of a picture's pixels, row by row."""
    return ("pir",) if count == 1 else tuple(f"p{pixel}" for pixel in range(count))


def is_picture(count: int) -> bool:
    """Whether so many pixels make a square, or four by three."""
    return count >= FEWEST_PIXELS and any(math.isqrt(n) ** 2 == n for n in (count, 12 * count))


CHANNELS: dict[Kind, tuple[str, ...]] = {"pir": channels_of(1), "thermopile": channels_of(PIXELS)}
