"""Talks to the monitor on a serial port."""

from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing

import numpy as np

from ingest.files.recording import Block
from ingest.sample_clock import SampleClock
from ingest.serial_port import Down, Opened, watch_port
from ingest.toco import CHANNELS, RATE_HZ, series50
from schemas.records import SECOND_US

_PATIENCE_US = 5 * SECOND_US


async def watch_monitor(
    port: str, baud: int, echo: bool, complain: Callable[[str], None]
) -> AsyncGenerator[Block, None]:
    """Each second's samples, in Unix time. Never ends: a silent port is opened again, and told again to send."""
    clock, count, newest_us = SampleClock(), 0, 0
    async with aclosing(watch_port(port, baud, farewell=series50.frame(series50.HALT))) as events:
        async for event in events:
            if isinstance(event, Down):
                complain(event.cause)
                continue
            if isinstance(event, Opened):
                send, deframer, good_us = event.send, series50.Deframer(), event.time_us
                send(series50.frame(series50.GO))
                continue
            damaged, blocks = deframer.damaged, deframer.push(event.data)
            if deframer.damaged > damaged:
                complain(f"{port}: a frame with a wrong CRC is left out")
            if rows := _samples(blocks, lambda cause: complain(f"{port}: {cause}")):
                for block in rows if echo else ():  # no other kind: a note that is sent back is printed
                    send(series50.frame(block))
                # The monitor has no clock, and numbers nothing. Only its pace of a block a second shows a loss.
                lost = max(0, round((event.time_us - newest_us) / SECOND_US) - len(rows)) if count else 0
                counts = count + lost * RATE_HZ + np.arange(len(rows) * RATE_HZ)
                times_us = np.maximum(clock.times_us(counts, RATE_HZ, event.time_us), newest_us)
                count, newest_us, good_us = int(counts[-1]) + 1, int(times_us[-1]), event.time_us
                yield Block(
                    times_us / SECOND_US, np.vstack([series50.samples(row) for row in rows]), CHANNELS
                )
            elif event.time_us - good_us > _PATIENCE_US:
                complain(f"{port}: bytes come, but no samples. Check the baud rate")
                good_us = event.time_us
                send(series50.frame(series50.GO))


def _samples(blocks: list[bytes], complain: Callable[[str], None]) -> list[bytes]:
    """The blocks that hold samples. Those of other kinds are to be passed over."""
    kept = []
    for block in blocks:
        if block.startswith(series50.FAILURE):
            complain(f"the monitor reports failure {block[1:4].decode('ascii', 'replace')!r}")
        elif block.startswith(series50.SAMPLES) and len(block) < series50.LAYOUT.size:
            complain(f"a block of samples has {len(block)} bytes, not {series50.LAYOUT.size}")
        elif block.startswith(series50.SAMPLES):
            kept.append(block)
    return kept
