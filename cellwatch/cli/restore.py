from pathlib import Path
from typing import Annotated

import typer

from cellwatch.bus.admin import BusUnavailable
from cellwatch.cli import options
from cellwatch.site.backup.bring_back import bring_back


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `cellwatch backup` wrote.")],
    site_file: options.SiteFile = Path("site.toml"),
    workers: Annotated[bool, typer.Option(help="Bring back the workers' state, which needs Kafka.")] = True,
) -> None:
    """Bring a backup back to a stopped site, or to an empty folder. Nothing is deleted."""
    try:
        for line in bring_back(file, site_file, workers):
            print(line, flush=True)
    except BusUnavailable as error:
        raise BusUnavailable(
            f"the restore is not complete: {error}. --no-workers does without Kafka"
        ) from None
