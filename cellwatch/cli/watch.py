import asyncio
import logging
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.live import Live

from cellwatch.cli import options
from cellwatch.runtime.processes import end_on_sigterm
from cellwatch.site.model import sensor_of
from cellwatch.watch import finder, screen
from cellwatch.watch.device import config_of, lasting_name, serial_kinds, site_lines
from cellwatch.watch.session import CELL, Recorder, Session
from ingest.adapter import SensorConfig, Source
from ingest.framer import Framer
from schemas.errors import InputError
from schemas.profiles import PROFILES
from schemas.records import Frame, now_us


def watch(
    port: Annotated[str, typer.Argument(metavar="PORT", help="Such as /dev/ttyUSB0, or socket://host:port.")],
    kind: Annotated[str | None, typer.Option(help="As the site file names it.  [default: found out]")] = None,
    baud: Annotated[int | None, typer.Option(help="[default: found out]")] = None,
    profile: Annotated[
        str, typer.Option(metavar="|".join(PROFILES), help="How soon it alarms.")
    ] = "standard",
    record: Annotated[
        Path | None, typer.Option(help="Write the samples to this new file, for analyze.")
    ] = None,
    cli_port: Annotated[str | None, typer.Option(help="A TI board's command port.")] = None,
    cfg: Annotated[Path | None, typer.Option(help="A TI demo's .cfg file.")] = None,
    duration_s: Annotated[
        float | None, typer.Option("--duration", min=1, metavar="SECONDS", help="[default: until Ctrl-C]")
    ] = None,
) -> None:
    """Find the device on a serial port, print its site-file lines, and show its waveform, rate and alarms.

    It needs no site file or broker, and calls nobody.
    """
    options.choice("--profile", profile, PROFILES)
    if kind:
        options.choice("--kind", kind, serial_kinds())
    if record and record.exists():
        raise InputError(f"{record}: exists already. Choose another name")
    keys = {
        "id": "wall",
        "kind": kind or ("ti-mmwave" if cli_port else None),
        "port": lasting_name(port),
        "baud": baud,
        "cli_port": cli_port and lasting_name(cli_port),
        "cfg": cfg and str(cfg.absolute()),
    }
    logging.getLogger("ingest").setLevel(logging.CRITICAL)  # the screen gives each cause
    end_on_sigterm()
    with suppress(KeyboardInterrupt):
        table = _complete({key: value for key, value in keys.items() if value is not None})
        config = config_of(table)
        print(f"# For a site file:\n{site_lines(table, profile)}", flush=True)
        if not sensor_of(config).shows_life:
            options.note("this module cannot show a breath. A cell needs another sensor beside it")
        asyncio.run(_show(config, profile, record, duration_s or float("inf")))


def _complete(table: dict[str, Any]) -> dict[str, Any]:
    if "kind" in table:
        return table
    config_of(table | {"kind": "ti-phase"})  # it takes every key, so a wrong one is refused before the search
    options.note(f"listening to {table['port']}")
    found = asyncio.run(finder.find(table["port"], [table["baud"]] if "baud" in table else finder.BAUDS))
    return {"id": table["id"], "kind": found.kind} | table | {"baud": found.baud}


async def _show(config: SensorConfig, profile: str, record: Path | None, duration_s: float) -> None:
    sensor, session, console = sensor_of(config), Session(config, profile, now_us()), Console()
    frames: asyncio.Queue[Frame] = asyncio.Queue()
    source = Source(config, Framer(CELL, config.id, sensor.name))
    adapter = asyncio.create_task(sensor.adapters[config.kind].run([source], frames.put_nowait))
    try:
        with ExitStack() as stack:
            recorder = record and Recorder(stack.enter_context(record.open("x", encoding="utf-8")))
            live = (
                stack.enter_context(Live(console=console, auto_refresh=False))
                if console.is_terminal
                else None
            )
            end_s = time.monotonic() + duration_s
            while time.monotonic() < end_s and not adapter.done():
                await asyncio.sleep(1)
                while not frames.empty():
                    session.push(frame := frames.get_nowait(), now_us())
                    if recorder:
                        recorder.write(frame)
                session.tick(now_us())
                _draw(session, live)
    except OSError as error:
        raise InputError(f"{record or 'the output'}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"the device's samples cannot be used: {error}") from None
    finally:
        adapter.cancel()
        with suppress(asyncio.CancelledError):
            await adapter


def _draw(session: Session, live: Live | None) -> None:
    if live is None:
        print(screen.status(session, now_us()), *screen.alarm_lines(session), sep="  ", flush=True)
        return
    live.update(screen.picture(session, now_us(), live.console.width), refresh=True)
    if session.alarms:
        live.console.bell()
