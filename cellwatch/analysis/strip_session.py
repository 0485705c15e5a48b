"""Records a tocodynamometer and a band side by side, and keeps a page of their strip chart fresh."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from pathlib import Path

from cellwatch.analysis import output, strip_chart
from cellwatch.analysis.strip import Strip
from ingest import toco
from ingest.adapter import side_by_side
from ingest.files import toco as toco_file
from ingest.files.recording import Block
from ingest.rfid import table
from schemas.bus import Inbox

FILES = TOCO_FILE, BAND_FILE, PAGE = "toco.csv", "band.csv", "strip.html"
_REDRAW_S, _SHOWN_S = 2, 600


class Session:
    """The files hold a person's data, so only their owner can read them."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.strip = folder, Strip()
        self._blocks: list[Block] = []

    async def run(self, monitor: AsyncGenerator[Block, None], band: tuple[table.Band, Inbox] | None) -> None:
        """Until cancelled."""
        try:
            await side_by_side([self._record_toco(monitor), self._follow(band)])
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None

    def finish(self) -> None:
        self._draw(is_live=False)

    async def _record_toco(self, monitor: AsyncGenerator[Block, None]) -> None:
        async with aclosing(monitor):
            async for block in monitor:
                self._append(TOCO_FILE, ("time_s", *toco.CHANNELS), toco_file.lines(block))
                self._blocks.append(block)

    async def _follow(self, band: tuple[table.Band, Inbox] | None) -> None:
        while True:
            await asyncio.to_thread(self._update, band)
            await asyncio.sleep(_REDRAW_S)

    def _update(self, band: tuple[table.Band, Inbox] | None) -> None:
        """On a thread, so that drawing delays no block, whose arrival is its only time."""
        while band and (records := band[1].poll(0)):
            for frame in band[0].frames(records):
                self._append(BAND_FILE, table.COLUMNS, table.lines(band[0].reads(frame)))
                self.strip.add_band(frame)
        self._draw(is_live=True)

    def _append(self, name: str, columns: tuple[str, ...], lines: str) -> None:
        (path := self._folder / name).touch(0o600)
        with path.open("a", encoding="utf-8") as file:
            file.write(lines if file.tell() else f"{','.join(columns)}\n{lines}")

    def _draw(self, is_live: bool) -> None:
        while self._blocks:
            self.strip.add_toco(self._blocks.pop(0))
        now_s = time.time()
        title = (
            f"{'Live' if is_live else 'Stopped'} at {time.strftime('%H:%M:%S')}. {self.strip.compare() or ''}"
        )
        svg = strip_chart.draw(self.strip, title, "svg", (now_s - _SHOWN_S, now_s) if is_live else None)
        refresh = f'<meta http-equiv="refresh" content="{_REDRAW_S}">' if is_live else ""
        head = (
            f'<!doctype html><html lang="en"><meta charset="utf-8">{refresh}<title>{title}</title>'
            "<style>svg{width:100%;height:auto}</style>"
        )
        output.save("--out", self._folder / PAGE, [head.encode(), svg[svg.index(b"<svg") :]], private=True)
