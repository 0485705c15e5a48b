from pathlib import Path
from typing import Annotated

import typer

from cellwatch.runtime.liveness import is_alive
from cellwatch.site.model import data_dir_of


def alive(site_file: Annotated[Path, typer.Argument(metavar="SITE.TOML", help="The site file.")]) -> None:
    """Exit 0 if a role has made progress on this data_dir in the last 15 s. For a container's probe."""
    if not is_alive(data_dir_of(site_file)):
        print("no role has made progress lately")
        raise typer.Exit(1)
