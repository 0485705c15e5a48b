"""The shipped deployment files, and what both kinds of deployment must get right about cellwatch."""

from pathlib import Path

import typer
import yaml

from cellwatch.cli import build_app
from tests.needs import REPOSITORY

DEPLOY = REPOSITORY / "deploy"
SITE_FILE = Path("/etc/cellwatch/site.toml")


def read_yaml(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def parse_command(arguments):
    """The options that `cellwatch` would take from these arguments. Raises for any that it does not know."""
    name, *rest = arguments
    return typer.main.get_command(build_app()).commands[name].make_context(name, rest).params


def rules():
    return [rule for group in read_yaml("prometheus/rules.yml")["groups"] for rule in group["rules"]]
