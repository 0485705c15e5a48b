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

COMMANDS = [module.name for module in pkgutil.iter_modules(__path__) if module.name != "options"]


def build_app(names: list[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        help="Watches cells and ward rooms through contactless sensors, and calls for help when breathing stops.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)  # keeps it a group of commands even when it holds one
    for name in names:
        command = getattr(importlib.import_module(f"{__name__}.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command()(command)
    return app


def main() -> None:
    try:
        # Importing only the command that is asked for starts a role or a probe sooner.
        build_app([name for name in sys.argv[1:2] if name in COMMANDS] or COMMANDS)(prog_name="cellwatch")
    except (InputError, BusUnavailable) as error:
        print(f"cellwatch: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
