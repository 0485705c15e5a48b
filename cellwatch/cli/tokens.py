from pathlib import Path
from typing import Annotated, cast, get_args

import typer

from alerting.access.accounts import check_units
from alerting.access.local_admin import open_admin
from alerting.config import Role
from cellwatch.cli import options
from cellwatch.site.model import load
from schemas.errors import InputError

tokens = typer.Typer(
    help="API tokens for machines, such as door control or Prometheus.", no_args_is_help=True
)

_Name = Annotated[str, typer.Argument(metavar="NAME")]


@tokens.command()
def add(
    name: _Name,
    role: Annotated[str, typer.Option(metavar="|".join(get_args(Role)))] = "viewer",
    units: Annotated[
        list[str] | None, typer.Option("--unit", help="A unit that it may act on; by default all.")
    ] = None,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Make a token and print it, this once."""
    options.choice("--role", role, get_args(Role))
    with open_admin(load(site_file).alerting()) as admin:
        check_units(units, admin.config.units)
        print(admin.accounts.add_token(name, cast(Role, role), units))
        admin.record("token.added", name=name, role=role, units=units)


@tokens.command()
def remove(name: _Name, site_file: options.SiteFile = Path("site.toml")) -> None:
    """Revoke a token."""
    with open_admin(load(site_file).alerting()) as admin:
        if not admin.accounts.find(name).machine:
            raise InputError(f"{name} is a user. Use: cellwatch users remove")
        admin.record("token.removed", name=admin.accounts.remove(name).name)
    print(f"Removed {name}.")


@tokens.command("list")
def list_tokens(site_file: options.SiteFile = Path("site.toml")) -> None:
    """Print each token's role and name."""
    with open_admin(load(site_file).alerting()) as admin:
        for account in admin.accounts.all():
            if account.machine:
                print(
                    f"{account.role:8} {account.name}"
                    + (f" ({', '.join(account.units)})" if account.units else "")
                )
        for token in admin.config.web.tokens:
            print(f"{token.role:8} {token.name} (in the site file)")
