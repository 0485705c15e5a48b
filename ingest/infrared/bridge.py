"""Reads infrared boards on serial ports, each in a task of its own."""

import logging
from collections.abc import Sequence
from contextlib import aclosing

from ingest.adapter import Publish, Source, side_by_side
from ingest.infrared import Kind
from ingest.infrared.board import Board
from ingest.serial_config import SerialConfig
from ingest.serial_port import Down, Lines, Opened, watch_port

log = logging.getLogger(__name__)


async def read_boards(kind: Kind, sources: Sequence[Source[SerialConfig]], publish: Publish) -> None:
    await side_by_side(_read(kind, source, publish) for source in sources)


async def _read(kind: Kind, source: Source[SerialConfig], publish: Publish) -> None:
    framer, reported = source.framer, None
    board = Board(kind, framer, 0)
    async with aclosing(watch_port(source.config.port, source.config.baud)) as events:
        async for event in events:
            match event:
                case Opened():
                    board, frames = Board(kind, framer, event.time_us), []
                case Lines():
                    frames = board.receive(event)
                case Down():
                    frames = [*board.flush(), framer.report(event.time_us, "offline", event.cause)]
            for frame in frames:
                publish(frame)
                if frame.detail != reported and frame.health != "offline":  # the port logs its own outages
                    level = logging.WARNING if frame.detail else logging.INFO
                    log.log(level, "%s/%s: %s", framer.cell, framer.sensor, frame.detail or "samples again")
                reported = frame.detail
