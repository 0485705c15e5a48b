"""The command line: a module for each command, holding a function or a Typer group of the same name."""

import importlib
import os
import pkgutil
import sys

# Our arrays are small, and BLAS threads would only fight the other roles for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import typer

from cellwatch.bus.admin import BusUnavailable
from schemas.errors import InputError

app = typer.Typer(
    help="Watches cells and ward rooms through contactless sensors, and calls for help when breathing stops.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in (module.name for module in pkgutil.iter_modules(__path__) if module.name != "options"):
    _command = getattr(importlib.import_module(f"{__name__}.{_name}"), _name)
    if isinstance(_command, typer.Typer):
        app.add_typer(_command, name=_name)
    else:
        app.command()(_command)


def main() -> None:
    try:
        app(prog_name="cellwatch")
    except (InputError, BusUnavailable) as error:
        print(f"cellwatch: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
