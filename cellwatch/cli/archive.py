import hashlib
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from alerting.access.local_admin import open_admin
from alerting.api.download import plain_name
from cellwatch.analysis import output
from cellwatch.archive.cipher import new_key, plain_chunks
from cellwatch.cli import options
from cellwatch.site.model import load
from schemas.errors import InputError
from schemas.records import iso_time, now_us

archive = typer.Typer(help="The archive and its black boxes. Every read is journalled.", no_args_is_help=True)


@archive.command()
def key() -> None:
    """Print a new key for [archive]. Without it nothing written under it can be read: keep a copy."""
    with suppress(OSError):  # a file that the shell has made for it is readable by all
        if stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode):
            os.fchmod(sys.stdout.fileno(), 0o600)
    print(new_key())


@archive.command()
def boxes(
    cell: Annotated[str | None, typer.Option(help="Only this cell's.")] = None,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """List the black boxes, oldest first: alarm id, time, kind and cell."""
    site = load(site_file)
    with open_admin(site.alerting()) as admin:
        pins = site.archive_reader().pins(options.note)
        admin.record("archive.read", cell=cell, what="black_boxes")
    for pin in pins:
        if cell in (None, pin.cell):
            print(f"{pin.alarm}  {iso_time(pin.raised_us)}  {pin.kind:15} {pin.cell}")


@archive.command()
def export(
    alarm: Annotated[str, typer.Argument(metavar="ALARM-ID")],
    out: Annotated[Path | None, typer.Option(help="[default: black-box-CELL-TIME.zip]")] = None,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Write a life alarm's black box as one file, unencrypted, with its report inside."""
    site = load(site_file)
    with open_admin(site.alerting()) as admin:
        made = site.archive_reader().black_box(alarm, now_us())
        digest = hashlib.sha256(made.body).hexdigest()
        admin.record(
            "archive.exported",
            cell=made.cell,
            alarm=alarm,
            what="black_box",
            sha256=digest,
            problems=made.problems,
        )
    for problem in made.problems:
        options.note(problem)
    output.save("--out", path := out or Path(plain_name(made.name)), [made.body], private=True)
    print(f"{path}: SHA-256 {digest}")


@archive.command()
def decrypt(
    file: Annotated[Path, typer.Argument(help="One of the archive's .avro.enc files.")],
    out: Annotated[Path, typer.Option(help="The Avro container file to write.")],
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Turn an encrypted file into one that any Avro tool reads."""
    site = load(site_file)
    keys = site.archive_reader().store().keys
    output.check_place("--out", out, file)
    try:
        with file.open("rb") as sealed:
            with open_admin(site.alerting()) as admin:
                admin.record("archive.exported", what="file", file=file.name)
            output.save("--out", out, plain_chunks(sealed, str(file), keys, options.note), private=True)
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
