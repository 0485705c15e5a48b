"""The command line: a module for each command, holding a function or a Typer group of the same name."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated, Any

# Our arrays are small, and BLAS threads would only fight the other roles for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import typer
from typer.core import TyperGroup

from cellwatch.bus.admin import BusUnavailable
from schemas.errors import InputError
from schemas.version import VERSION

GROUPS = {
    "First steps": {
        "demo": "Watch a simulated wing through the real pipeline",
        "watch": "Find the device on a serial port, and show its breathing",
        "simulate": "Serve a simulated device, or write its recording",
        "analyze": "Run a recording through the detection",
    },
    "Running a site": {
        "init": "Write a site file to start from",
        "check": "Try a site file's sensors, broker and routes",
        "cells": "Import the cells from a spreadsheet, or export them",
        "run": "Run every role under a supervisor, or one role",
        "alive": "Exit 0 if a role is making progress",
        "tail": "Print a topic's records as JSON",
        "replay": "Play a recording into a running site",
    },
    "Access and routes": {
        "users": "Who may sign in to the console",
        "tokens": "API tokens for machines",
        "alerts": "Send a test alert through the routes",
    },
    "Records and reports": {
        "backup": "Save a site's records and settings in one file",
        "restore": "Bring a backup back",
        "journal": "Read and verify the journal",
        "archive": "Export archived data and black boxes",
        "night": "Report on one cell's night",
        "pulse": "Export a camera's heart periods",
        "what_if": "Judge the past again under other settings",
    },
    "Fitting and scoring": {
        "commission": "Test with a volunteer that a cell is covered",
        "calibrate": "Teach a sensor its room",
        "preview": "Draw what a camera sees, to set it up",
        "survey": "Map walls with an FMCW radar",
        "evaluate": "Score the methods on real and simulated data",
        "train": "Train a method's model",
    },
    "Studies with an RFID band": {
        "toco": "Set a band beside a tocodynamometer",
        "redcap": "Post reads to REDCap, and fetch them",
        "rank": "Rank window features by Fisher ratio",
        "fade": "Lay simulated fading over a recording",
    },
}
"""Each command's module, and its line in `--help`."""
COMMANDS = [m.name for m in pkgutil.iter_modules(__path__) if m.name not in ("options", "progress")]


class _Overview(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, group in GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(name.replace("_", "-").ljust(10), text) for name, text in group.items()])


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cellwatch {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def build_app(names: list[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        help="Watches cells and ward rooms through contactless sensors, and calls for help when breathing stops.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback(cls=_Overview)(_options)
    for name in names:
        command = getattr(importlib.import_module(f"{__name__}.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command()(command)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the locale cannot spell must not end a command
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # Importing only the command that is asked for starts a role or a probe sooner.
        asked = "".join(sys.argv[1:2]).replace("-", "_")
        needed = [asked] if asked in COMMANDS else [] if asked in ("", "__help", "__version") else COMMANDS
        build_app(needed)(prog_name="cellwatch")
    except (InputError, BusUnavailable) as error:
        print(f"cellwatch: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
