"""A TI demo's .cfg file: what it says about the chirp, and sending it to the board's command port."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing
from dataclasses import dataclass
from pathlib import Path

from ingest.files.text import Text
from ingest.fmcw.channels import LIGHT_M_S
from ingest.link import Outage, within
from ingest.serial_port import Down, Lines, Opened, watch_port
from schemas.errors import InputError

_BAUD = 115_200
_ANSWER_S = 5.0  # sensorStart calibrates first
_PAUSE_S = 0.03  # the board prints its prompt after "Done", and drops what comes meanwhile
_SLOWEST_HZ = 7


@dataclass(frozen=True)
class Chirp:
    """The defaults are those of the demo's own .cfg for the IWR6843."""

    bin_m: float = 0.036
    rate_hz: float = 20.0
    wavelength_m: float | None = None


def read_cfg(path: Path) -> tuple[list[str], Chirp]:
    """Its commands, and their chirp. Raises InputError."""
    lines = [" ".join(line.split()) for line in Text(path).start]
    commands = [line for line in lines if line and line[0] not in "%#"]
    fields = {words[0]: words[1:] for words in map(str.split, commands)}
    try:
        profile, period_ms = list(map(float, fields["profileCfg"])), float(fields["frameCfg"][4])
        start_hz, slope_hz_s, samples, sample_hz = (
            profile[1] * 1e9,
            profile[7] * 1e12,
            profile[9],
            profile[10] * 1e3,
        )
        bin_m = LIGHT_M_S * sample_hz / (2 * slope_hz_s * 2 ** (int(samples) - 1).bit_length())
        chirp = Chirp(bin_m, 1000 / period_ms, LIGHT_M_S / (start_hz + slope_hz_s * samples / sample_hz / 2))
    except (KeyError, IndexError, ValueError, ArithmeticError):
        raise InputError(
            f"{path}: no whole profileCfg and frameCfg lines. Give the demo's .cfg file"
        ) from None
    if not (0.002 < chirp.bin_m < 2 and chirp.rate_hz >= _SLOWEST_HZ):
        raise InputError(
            f"{path}: bins of {chirp.bin_m:.3g} m at {chirp.rate_hz:.3g} Hz cannot show breathing"
        )
    return commands, chirp


async def send_cfg(port: str, commands: list[str]) -> None:
    """Each command once the last is answered. Raises Outage."""
    async with aclosing(watch_port(port, _BAUD, silence_s=None)) as events:
        opened = await anext(events)
        if isinstance(opened, Down):
            raise Outage(opened.cause)
        assert isinstance(opened, Opened)
        for command in commands:
            opened.send(command.encode("ascii", "replace") + b"\n")
            name = command.split()[0]
            async with within(
                _ANSWER_S, f"{port} does not answer a command; is it the board's command port?"
            ):
                answer = await _answer(events)
            if answer != "Done" and name != "sensorStop":  # a board that is not running objects to that
                raise Outage(f"the board refuses {name}: {answer}", "fault")
            await asyncio.sleep(_PAUSE_S)


async def _answer(events: AsyncIterator[Opened | Lines | Down]) -> str:
    while isinstance(event := await anext(events), Lines):
        for line in (raw.decode("ascii", "replace").strip() for raw in event.lines):
            if line == "Done" or line.startswith("Error") or "not recognized" in line:
                return line[:80]
    raise Outage(event.cause if isinstance(event, Down) else "the command port was reset")
