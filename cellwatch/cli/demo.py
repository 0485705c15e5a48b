import asyncio
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.live import Live

from cellwatch.bus.broker import Broker, local_broker
from cellwatch.demo.board import Board
from cellwatch.demo.wing import Wing, run_wing
from cellwatch.runtime.logs import start_logging
from cellwatch.runtime.processes import end_on_sigterm
from cellwatch.site.connection import connect
from cellwatch.site.model import load
from schemas import topics
from schemas.records import SECOND_US, now_us

_SHORTEST_S, _LONGEST_S = 90, 115
_PRINT_EVERY_S = 20  # where the table cannot be redrawn


def demo(
    keep_running: Annotated[bool, typer.Option("--keep-running", help="Go on until Ctrl-C.")] = False,
) -> None:
    """Watch a simulated wing through the real pipeline for about two minutes."""
    start_logging("demo")
    end_on_sigterm()
    console = Console(markup=False, highlight=False)
    if not console.is_terminal:
        console.width = 150
    console.print("Starting a local broker...")
    with suppress(KeyboardInterrupt), tempfile.TemporaryDirectory(prefix="cellwatch-demo-") as name:
        with local_broker(Path(name) / "var") as broker:
            complete = asyncio.run(_show(Path(name), broker, console, keep_running))
        if not complete:
            raise typer.Exit(1)


async def _show(folder: Path, broker: Broker, console: Console, keep_running: bool) -> bool:
    async with run_wing(folder, broker.bootstrap) as wing:
        board = Board(wing, now_us())
        console.print(f"Running on {broker.description}. Metrics: {wing.url}/metrics", soft_wrap=True)
        console.print(f"Follow a topic with: cellwatch tail alerts --site {wing.site_file}", soft_wrap=True)
        console.print(f"Open the console, signed in: {wing.link}", soft_wrap=True)
        if not keep_running:
            console.print("It closes with the demo. To look around for longer: cellwatch demo --keep-running")
        try:
            await _follow(wing, broker, board, console, keep_running)
        finally:
            console.print(board.summary(cut_short=now_us() - board.start_us < _SHORTEST_S * SECOND_US))
        if not board.has_all_expected():
            console.print(f"An expected alert did not arrive. The log:\n{wing.log_file.read_text()[-5000:]}")
        return board.has_all_expected()


async def _follow(wing: Wing, broker: Broker, board: Board, console: Console, keep_running: bool) -> None:
    start_us, print_at_s = board.start_us, _PRINT_EVERY_S
    bus = await asyncio.to_thread(connect, load(wing.site_file))
    inbox = bus.inbox([topics.COUNTERS.name, topics.ALERTS.name], start="beginning")
    with closing(inbox), Live(console=console, auto_refresh=False) as live:
        while wing.process.poll() is None:
            await asyncio.sleep(0.5)
            broker.keep_running()
            for record in inbox.poll(0):
                for line in board.observe(record):
                    console.print(line, soft_wrap=True)
            elapsed_s = (now_us() - start_us) / SECOND_US
            if console.is_terminal:
                live.update(board.live(now_us()), refresh=True)
            elif elapsed_s >= print_at_s:
                console.print(board.live(now_us()))
                print_at_s += _PRINT_EVERY_S
            if not keep_running and elapsed_s > (_SHORTEST_S if board.has_all_expected() else _LONGEST_S):
                return
