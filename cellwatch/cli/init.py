import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from schemas.errors import InputError


def init(
    site_file: Annotated[Path, typer.Argument(metavar="SITE.TOML", help="The file to write.")] = Path(
        "site.toml"
    ),
) -> None:
    """Write a commented site file to start from. An existing file is left alone."""
    text = files("cellwatch.site").joinpath("template.toml").read_text(encoding="utf-8")
    try:
        with site_file.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{site_file}: exists already. Name another file") from None
    except OSError as error:
        raise InputError(f"{site_file}: cannot be written: {error.strerror}") from None
    name = shlex.quote(str(site_file))
    print(f"Wrote {name}. Put your cells and routes in it, or try it as it is:\n")
    print("  cellwatch simulate arrest --port 9001 &")
    print(f"  cellwatch check {name}")
    print(f"  cellwatch users add NAME --role admin --site {name}")
    print(f"  cellwatch run {name}")
