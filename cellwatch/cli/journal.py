import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from alerting.errors import Unavailable
from alerting.journal import reader
from alerting.journal.layout import Head
from cellwatch.cli import options
from cellwatch.site.model import load
from schemas.errors import InputError
from schemas.records import iso_time

journal = typer.Typer(help="The record of every alarm, delivery and staff action.", no_args_is_help=True)

_File = Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A journal; by default the site's.")]


@journal.command()
def verify(
    file: _File = None,
    head: Annotated[
        str | None,
        typer.Option(metavar="NUMBER:HASH", help="An earlier head, which the chain must pass through."),
    ] = None,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Check that no entry has been changed or removed. Exit status 1 if one has."""
    known = None
    if head is not None:
        if not (parts := re.fullmatch(r"([1-9]\d{0,17}):([0-9a-f]{64})", head.strip())):
            raise InputError("--head is NUMBER:HASH, as this command and each heartbeat give it")
        known = Head(int(parts[1]), parts[2])
    path = _path(file, site_file)
    try:
        found = reader.verify(path, known)
    except reader.Broken as fault:
        print(f"{path}: BROKEN: {fault}")
        raise typer.Exit(1) from None
    print(f"{path}: {found.number} entries, chain unbroken. Head {found}")


@journal.command()
def show(
    file: _File = None,
    cell: Annotated[str | None, typer.Option(help="Only this cell's entries.")] = None,
    alarm: Annotated[str | None, typer.Option(metavar="ID", help="Only this alarm's entries.")] = None,
    type: Annotated[
        str | None, typer.Option(help="Only this type, such as alarm.closed or 'user.*'.")
    ] = None,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Print the entries, oldest first, one JSON object a line."""
    path = _path(file, site_file)
    try:
        for entry in reader.entries(path, types=[type] if type else [], cell=cell, alarm=alarm):
            print(json.dumps({"time": iso_time(entry.time_us)} | asdict(entry)))
    except Unavailable as error:
        raise InputError(f"{path}: {error}") from None


def _path(file: Path | None, site_file: Path) -> Path:
    if file and file.suffix == ".toml":
        return _path(None, file)
    path = file or load(site_file).alerting().journal_file
    if not path.is_file():
        raise InputError(
            f"{path}: there is no journal here{'' if file else ' yet; `cellwatch run` starts one'}"
        )
    return path
