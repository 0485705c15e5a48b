import hashlib
import itertools
import math
import os
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from cellwatch.analysis import output
from cellwatch.archive import redcap as api
from cellwatch.cli import options
from cellwatch.runtime.logs import start_logging
from cellwatch.runtime.processes import end_on_sigterm
from cellwatch.site.choice import choose_sensor
from cellwatch.site.connection import connect
from cellwatch.site.model import load
from ingest.rfid import table
from schemas import topics
from schemas.errors import InputError
from schemas.records import SECOND_US, iso_time

redcap = typer.Typer(help="Keep an RFID band's reads in a REDCap project.", no_args_is_help=True)

_TELL_EVERY_S = 10
Url = Annotated[str, typer.Option(help="Such as https://redcap.example.org/api/.")]
TokenEnv = Annotated[str, typer.Option(metavar="NAME", help="The variable that holds the API token.")]
End = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Leave out later reads.")]


@redcap.command()
def dictionary() -> None:
    """Print the data dictionary to upload to a new project."""
    print(api.dictionary())


@redcap.command()
def post(
    url: Url,
    cell: Annotated[str, typer.Option(metavar="CELL[/SENSOR]", help="A running site's band.")],
    start: Annotated[
        str, typer.Option("--from", metavar="TIME", help="As 2030-01-31T14:00: when the study began.")
    ],
    end: End = None,
    token_env: TokenEnv = "REDCAP_TOKEN",
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Post reads as they come, until Ctrl-C. The same command, given again, goes on where it stopped."""
    project, span_s, site = _project(url, token_env), _span_s(start, end), load(site_file)
    band = table.Band(*choose_sensor(site, site_file, cell, "rfid"))
    job = hashlib.sha256(repr((url, os.environ[token_env], band.cell, band.config.id, span_s)).encode())
    start_logging("redcap")
    end_on_sigterm()
    names, posted, told_s = [topics.frames("rfid").name, topics.BACKLOG], 0, -math.inf
    inbox = connect(site).inbox(
        names, f"cellwatch-redcap-{job.hexdigest()[:16]}", "beginning", {band.cell.encode()}.__contains__
    )
    with closing(inbox), suppress(KeyboardInterrupt):
        while True:
            posted += len(records := api.post_next(inbox, band, span_s, project))
            if records and time.monotonic() - told_s >= _TELL_EVERY_S:
                told_s, newest_us = time.monotonic(), round(float(records[-1]["time_s"]) * SECOND_US)
                print(f"{posted} reads posted, up to {iso_time(newest_us)}", flush=True)
    print(f"Stopped, with {posted} reads posted.")


@redcap.command()
def fetch(
    url: Url,
    out: Annotated[Path, typer.Option(help="The recording to write, for `analyze` or `replay`.")],
    cell: Annotated[str | None, typer.Option(help="Only this cell's reads.")] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Leave out earlier reads.")
    ] = None,
    end: End = None,
    token_env: TokenEnv = "REDCAP_TOKEN",
) -> None:
    """Export reads as a recording. A CSV export from REDCap's own pages is one too."""
    output.check_place("--out", out)
    records = _project(url, token_env).fetch(cell, _span_s(start, end))
    if (first := next(records, None)) is None:
        raise InputError(f"{url}: the project has no reads of that cell and time")
    rows = ([str(record[name]) for name in table.COLUMNS] for record in itertools.chain([first], records))
    lines = (f"{','.join(row)}\n".encode() for row in itertools.chain([table.COLUMNS], rows))
    output.save("--out", out, lines, private=True)


def _project(url: str, token_env: str) -> api.Project:
    if not (token := os.environ.get(token_env, "").strip()):
        raise InputError("the variable that --token-env names, by default REDCAP_TOKEN, is not set")
    return api.Project(url, token)


def _span_s(start: str | None, end: str | None) -> tuple[float, float]:
    try:
        start_s = options.moment(start).timestamp() if start else 0
        end_s = options.moment(end).timestamp() if end else math.inf
    except ValueError:
        raise InputError("--from and --to take a time such as 2030-01-31T14:00") from None
    if end_s <= start_s:
        raise InputError("--to must be later than --from")
    return start_s, end_s
