"""Radars that serve a TCP stream: the ward radar's frames, or the sound-card radar's audio."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import closing
from typing import TypeVar

from ingest.adapter import Publish, Source, side_by_side
from ingest.fmcw.batch import Batch
from ingest.fmcw.channels import BadData
from ingest.fmcw.chirps import Chirps
from ingest.fmcw.config import Array, FmcwConfig, Sweep
from ingest.fmcw.front_end import FrontEnd
from ingest.fmcw.wire import Decoder
from ingest.link import Outage, link_to, within
from schemas.records import SECOND_US, now_us
from schemas.sections import Address

TIMEOUT_S = 4.0
_CHUNK = 1 << 19
_SILENT = "nothing from the radar for {:g} s"
_MOST_LOST = 2**16  # a longer leap in the frames' numbers is a restart


class _StreamConfig(FmcwConfig):
    address: Address

    def claims(self) -> list[str]:
        return [f"the address {self.address}"]

    def device(self) -> str:
        return str(self.address)


class FmcwTcpConfig(_StreamConfig):
    array: Array = Array()


class FmcwWavConfig(_StreamConfig):
    sweep: Sweep = Sweep()


Config = TypeVar("Config", bound=_StreamConfig)
Consume = Callable[[Source[Config], AsyncIterator[bytes], Publish], Awaitable[None]]


async def read_frames(sources: Sequence[Source[FmcwTcpConfig]], publish: Publish) -> None:
    await side_by_side(_follow(source, publish, _frames) for source in sources)


async def read_audio(sources: Sequence[Source[FmcwWavConfig]], publish: Publish) -> None:
    await side_by_side(_follow(source, publish, _audio) for source in sources)


async def _frames(source: Source[FmcwTcpConfig], chunks: AsyncIterator[bytes], publish: Publish) -> None:
    decoder, expected = Decoder(), None
    while decoder.layout is None:
        frames = decoder.feed(await anext(chunks))
    front_end = FrontEnd(decoder.layout, source.config.array)
    batch = Batch(source.framer, publish, front_end)
    try:
        while True:
            for frame in frames:
                lost = 0 if expected is None else (frame.sequence - expected) % 2**32
                batch.add(
                    frame.device_us,
                    front_end.reduce(frame.values),
                    now_us(),
                    lost if lost < _MOST_LOST else 0,
                )
                expected = frame.sequence + 1
            frames = decoder.feed(await anext(chunks))
    except (Outage, OSError, BadData):
        batch.flush()
        raise


async def _audio(source: Source[FmcwWavConfig], chunks: AsyncIterator[bytes], publish: Publish) -> None:
    chirps = Chirps(source.config.sweep)
    batch = Batch(source.framer, publish, chirps)
    async for chunk in chunks:
        times_s, rows = chirps.feed(chunk)
        for time_s, row in zip(times_s, rows, strict=True):
            batch.add(round(time_s * SECOND_US), row, now_us() - round((times_s[-1] - time_s) * SECOND_US))


async def _follow(source: Source[Config], publish: Publish, consume: Consume[Config]) -> None:
    link = link_to(source, publish, faults=(BadData,))
    while True:
        async with link.attempt():
            async with within(TIMEOUT_S, _SILENT):
                reader, writer = await asyncio.open_connection(*source.config.address, limit=_CHUNK)
            with closing(writer):
                await consume(source, _chunks(reader), link.working_through(publish))


async def _chunks(reader: asyncio.StreamReader) -> AsyncIterator[bytes]:
    """Ends only with an Outage or an OSError."""
    while True:
        async with within(TIMEOUT_S, _SILENT):
            chunk = await reader.read(_CHUNK)
        if not chunk:
            raise Outage("the radar closed the connection")
        yield chunk
        await asyncio.sleep(0)  # a read from a full buffer does not give way to the other radars
