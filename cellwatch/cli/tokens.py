from pathlib import Path
from typing import Annotated, cast, get_args

import typer

from alerting.config import Role
from alerting.office import open_office
from cellwatch.cli import options
from cellwatch.site import load
from schemas.errors import InputError

tokens = typer.Typer(
    help="API tokens for machines, such as door control or Prometheus.", no_args_is_help=True
)

_Name = Annotated[str, typer.Argument(metavar="NAME")]


@tokens.command()
def add(
    name: _Name,
    role: Annotated[str, typer.Option(metavar="|".join(get_args(Role)))] = "viewer",
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Make a token and print it, this once."""
    options.choice("--role", role, get_args(Role))
    with open_office(load(site_file).alerting()) as office:
        print(office.accounts.add_token(name, cast(Role, role)))
        office.record("token.added", name=name, role=role)


@tokens.command()
def remove(name: _Name, site_file: options.SiteFile = Path("site.toml")) -> None:
    """Revoke a token."""
    with open_office(load(site_file).alerting()) as office:
        if not office.accounts.find(name).machine:
            raise InputError(f"{name} is a user. Use: cellwatch users remove")
        office.record("token.removed", name=office.accounts.remove(name).name)
    print(f"Removed {name}.")


@tokens.command("list")
def list_tokens(site_file: options.SiteFile = Path("site.toml")) -> None:
    """Print each token's role and name."""
    with open_office(load(site_file).alerting()) as office:
        for account in office.accounts.all():
            if account.machine:
                print(f"{account.role:8} {account.name}")
        for token in office.config.web.tokens:
            print(f"{token.role:8} {token.name} (in the site file)")
