from pathlib import Path
from typing import Annotated

import typer

from cellwatch.bus.admin import BusUnavailable
from cellwatch.cli import options
from cellwatch.site.backup.take import take
from cellwatch.site.model import load


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup to write, a ZIP archive.")],
    site_file: options.SiteFile = Path("site.toml"),
    workers: Annotated[bool, typer.Option(help="Take the workers' state, which needs Kafka.")] = True,
) -> None:
    """Save the journal, accounts, profiles, vacancies and settings in one private file. The site may be running."""
    site = load(site_file)
    try:
        held = take(site, site_file, file, workers)
    except BusUnavailable as error:
        raise BusUnavailable(f"no backup was written: {error}. --no-workers does without Kafka") from None
    print(f"{file} holds:", *held, sep="\n  ")
    left_out = ["secrets and keys"] + ["the archive"] * bool(site.archive)
    left_out += [] if workers else ["PROFILES AND VACANCIES set by staff"]
    print(f"It does not hold: {'; '.join(left_out)}.")
