"""Finds out what is on a serial port: tries each baud rate, and gives what comes to every decoder."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from contextlib import aclosing, suppress
from typing import NamedTuple

from ingest.infrared.decoder import Decoder as BoardDecoder
from ingest.modules import a121, presence, seeed, ti
from ingest.modules.decoder import Decoder, PacketDecoder
from ingest.modules.ti_cfg import Chirp
from ingest.serial_port import Down, Lines, Opened, watch_port
from schemas.errors import InputError

BAUDS = (115_200, 921_600, 1_382_400, 256_000)
_LISTEN_S = 1.5  # before asking: a device that speaks by itself is sent nothing
_FIRST_S = 5.0  # opening a port restarts many boards
_CLOSING_S = 0.3  # a port is closed on a thread of its own, and is busy until then
_ENOUGH = 3  # samples or packets


class Found(NamedTuple):
    kind: str
    baud: int


class _Ears:
    def __init__(self) -> None:
        self._decoders: dict[str, Decoder] = {
            "mr60bha2": seeed.FramesOrText(),
            "ti-mmwave": ti.RangeBins(Chirp()),
            "ti-phase": ti.Phase(),
            "ld2410": presence.Ld2410(),
        }
        self._asked: dict[str, PacketDecoder] = {"a121": a121.Server((1, 1)), "c1001": presence.C1001()}
        self._frames = seeed.Frames()
        self._boards = {"thermopile-serial": BoardDecoder("thermopile"), "pir-serial": BoardDecoder("pir")}
        self._heard: Counter[str] = Counter()
        self.received = 0

    def questions(self) -> bytes:
        """They change nothing in a device. The line's end keeps the C1001's bytes out of the A121's command."""
        return presence.C1001().requests(0) + b'\n{"cmd":"get_system_info"}\n'

    def hear(self, event: Lines) -> str | None:
        self.received += len(event.data)
        for kind, decoder in self._decoders.items():
            self._heard[kind] += len(decoder.feed(event.data))
        for kind, decoder in self._asked.items():
            decoder.feed(event.data)
            self._heard[kind] = _ENOUGH * decoder.packets
        self._frames.feed(event.data)  # with nobody in range there may be no phase
        lines = [line.decode("ascii", "replace") for line in event.lines]
        self._heard["mr60bha2"] += sum(map(seeed.is_sketch_line, lines)) + (self._frames.packets >= _ENOUGH)
        for kind, board in self._boards.items():
            # A bare number on each line could come from anything.
            samples = [sample for line in lines for sample in board.push(line) if sample.values]
            self._heard[kind] += sum(len(s.values or ()) > 1 or board.format == "cellwatch" for s in samples)
        return next((kind for kind in self._heard if self._heard[kind] >= _ENOUGH), None)

    def hint(self) -> str | None:
        trouble = self._decoders["ti-phase"].trouble
        return trouble.cause if trouble else None


async def find(port: str, bauds: Sequence[int]) -> Found:
    """Raises InputError."""
    heard: list[_Ears] = []
    for baud in bauds:
        await asyncio.sleep(_CLOSING_S if heard else 0)
        heard.append(ears := _Ears())
        if kind := await _listen(port, baud, ears, _FIRST_S if baud == bauds[0] else _LISTEN_S):
            return Found("ld6002" if (kind, baud) == ("mr60bha2", 1_382_400) else kind, baud)
        if hint := ears.hint():
            raise InputError(f"{port}: {hint}")
    tried = ", ".join(map(str, bauds))
    if any(ears.received for ears in heard):
        raise InputError(
            f"{port}: bytes come, but in no known format at {tried} baud. Give --baud, or check the firmware"
        )
    raise InputError(
        f"{port}: nothing comes at {tried} baud. Check the power and that TX goes to RX;"
        " a TI board is silent until it is set up with --cli-port and --cfg"
    )


async def _listen(port: str, baud: int, ears: _Ears, seconds: float) -> str | None:
    loop, questions = asyncio.get_running_loop(), list[asyncio.TimerHandle]()
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds), aclosing(watch_port(port, baud, silence_s=None)) as events:
                async for event in events:
                    if isinstance(event, Opened):
                        delays_s = [_LISTEN_S + n for n in range(int(seconds - _LISTEN_S))]
                        questions += [loop.call_later(s, event.send, ears.questions()) for s in delays_s]
                    elif isinstance(event, Down):
                        _refuse(event)
                    elif kind := ears.hear(event):
                        return kind
    finally:
        for question in questions:
            question.cancel()
    return None


def _refuse(event: Down) -> None:
    hint = ". Join the group that owns it, often dialout" if "permission denied" in event.cause else ""
    raise InputError(event.cause + hint)
