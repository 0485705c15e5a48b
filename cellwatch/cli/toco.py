import asyncio
import math
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

import typer
from pydantic import TypeAdapter, ValidationError

from cellwatch import sensors
from cellwatch.analysis import offline, output, strip_chart
from cellwatch.analysis.chart import FORMATS
from cellwatch.analysis.strip import Strip
from cellwatch.analysis.strip_session import FILES, PAGE, Session
from cellwatch.cli import options
from cellwatch.runtime.processes import end_on_sigterm
from cellwatch.simulator.rfid.toco import Monitor, trace
from cellwatch.site.choice import choose_sensor
from cellwatch.site.connection import connect
from cellwatch.site.model import load
from ingest.files import toco as toco_file
from ingest.files.recording import LONGEST_GAP_S, ReadOptions
from ingest.rfid.table import Band
from ingest.serial_port import Port
from ingest.toco import CHANNELS
from ingest.toco.monitor import watch_monitor
from schemas import topics
from schemas.errors import InputError

toco = typer.Typer(
    help="A Philips Series 50 tocodynamometer as the reference for an RFID band. No alarm depends on it.",
    no_args_is_help=True,
)


@toco.command()
def watch(
    port: Annotated[str, typer.Argument(help='Such as /dev/ttyUSB0, or "socket://host:port".')],
    out: Annotated[Path, typer.Option(help=f"A folder for {', '.join(FILES)}.")],
    cell: Annotated[
        str | None, typer.Option(metavar="CELL[/SENSOR]", help="A running site's band, to show beside it.")
    ] = None,
    site_file: options.SiteFile = Path("site.toml"),
    baud: Annotated[int, typer.Option(min=300, max=115_200)] = 1200,
    echo: Annotated[
        bool, typer.Option(help="Send each block of samples back, as the published driver did.")
    ] = True,
) -> None:
    """Record the monitor and a band until Ctrl-C, with a live strip chart to open in a browser."""
    try:
        TypeAdapter(Port).validate_python(port)
    except ValidationError as error:
        raise InputError(f"{port}: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
    if taken := [out / name for name in FILES if (out / name).exists()]:
        raise InputError(f"{taken[0]}: exists already. Choose another --out")
    session, band = Session(out), None
    with ExitStack() as stack:
        if cell:
            site = load(site_file)
            own = Band(*choose_sensor(site, site_file, cell, "rfid"))
            band = own, stack.enter_context(closing(connect(site).inbox([topics.frames("rfid").name])))
        end_on_sigterm()
        try:
            out.mkdir(parents=True, exist_ok=True)
            print(f"Recording. Open {(out / PAGE).absolute().as_uri()}", flush=True)
            with suppress(KeyboardInterrupt):
                asyncio.run(session.run(watch_monitor(port, baud, echo, options.note), band))
        except OSError as error:
            raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    session.finish()
    print(
        session.strip.compare()
        or f"Recorded {len(session.strip.toco)} s of pressure, with no band beside it."
    )


@toco.command()
def compare(
    band: Annotated[Path, typer.Argument(help="The band's recording.")],
    reference: Annotated[
        Path, typer.Argument(help="The tocodynamometer's: a time column, and one called toco.")
    ],
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The strip chart: .png, .svg or .pdf.")
    ] = None,
    offset_s: Annotated[
        float | None,
        typer.Option(
            "--offset", metavar="SECONDS", help="How much later the reference began. [default: by Unix time]"
        ),
    ] = None,
    rate_hz: Annotated[
        float | None, typer.Option("--rate", metavar="HZ", help="The reference's, if it has no time column.")
    ] = None,
    tag: options.Tag = None,
) -> None:
    """Score a band's contractions against the tocodynamometer's, and draw both."""
    if plot:
        options.choice("the ending of --plot", plot.suffix.lower()[1:], FORMATS)
        output.check_place("--plot", plot, band, reference)
    if offset_s is None:
        offset_s = _offset_s(band, reference)
    if not abs(offset_s) < LONGEST_GAP_S:
        raise InputError(f"{reference}: begins more than a day from {band}. Check --offset")
    strip = Strip()
    for block in toco_file.read(reference, ReadOptions(rate_hz, note=options.note)):
        strip.add_toco(block, offset_s)
    for frame in offline.frames_of(sensors.get("rfid").read(band, ReadOptions(tag=tag, note=options.note))):
        strip.add_band(frame)
    if (found := strip.compare()) is None:
        raise InputError(f"{reference}: has no value in the time of {band}. Check --offset")
    print(found)
    if plot:
        title = f"{band.name} against {reference.name}. {found}"
        output.save("--plot", plot, [strip_chart.draw(strip, title, plot.suffix.lower()[1:])])


def _offset_s(band: Path, reference: Path) -> float:
    band_s, reference_s = map(toco_file.unix_start_s, (band, reference))
    if band_s and reference_s:
        return reference_s - band_s
    options.note("the two files are taken to begin together; see --offset")
    return 0


@toco.command()
def simulate(
    out: Annotated[Path | None, typer.Option(help="Write a recording here instead of serving.")] = None,
    seed: options.Seed = 1,
) -> None:
    """Serve a simulated monitor and print its port. It goes with `cellwatch simulate p9 --sensor rfid`."""

    async def serve() -> None:
        async with Monitor(trace(seed).samples.astype(float)).plugged_in() as port:
            print(port, flush=True)
            await asyncio.sleep(math.inf)

    if out:
        output.save("--out", out, [f"time_s,{','.join(CHANNELS)}\n{toco_file.lines(trace(seed))}".encode()])
        return
    end_on_sigterm()
    with suppress(KeyboardInterrupt):
        asyncio.run(serve())
