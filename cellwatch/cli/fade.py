import itertools
import math
from pathlib import Path
from typing import Annotated

import typer

from cellwatch.analysis import output
from cellwatch.cli import options
from cellwatch.simulator.rfid.fading import Fading
from cellwatch.simulator.seeds import generator
from ingest.files.rfid import read_all
from ingest.rfid import table
from schemas.errors import InputError


def fade(
    file: options.Recording,
    out: Annotated[Path, typer.Option(help="The faded recording to write.")],
    k_db: Annotated[
        float,
        typer.Option(
            "--k", min=-60, max=60, metavar="DB", help="Direct over scattered power; -60 is Rayleigh."
        ),
    ] = 15,
    spread_hz: Annotated[
        float,
        typer.Option("--spread", min=0, max=100, metavar="HZ", help="The scatterers' largest Doppler shift."),
    ] = 1,
    shadow_db: Annotated[
        float,
        typer.Option("--shadow", min=0, max=30, metavar="DB", help="The standard deviation of shadowing."),
    ] = 0,
    seed: options.Seed = 0,
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
) -> None:
    """Lay simulated multipath fading over an RFID recording. The result counts as simulated data."""
    if math.isnan(k_db + spread_hz + shadow_db):
        raise InputError("--k, --spread and --shadow must be numbers")
    output.check_place("--out", out, file)
    fading = Fading(generator("showing", seed), k_db, spread_hz, shadow_db)
    header = (
        f"# simulated fading: K {k_db:g} dB, spread {spread_hz:g} Hz, shadowing {shadow_db:g} dB, seed {seed}\n"
        f"{','.join(table.COLUMNS)}\n"
    )
    parts = read_all(file, options.read_options(rate_hz, columns, time_unit, None))
    lines = itertools.chain([header], (table.lines(fading(reads)) for reads in parts))
    output.save("--out", out, map(str.encode, lines))
