import sys
from pathlib import Path
from typing import Annotated, cast

import typer

from alerting.access.accounts import check_units
from alerting.access.local_admin import open_admin
from alerting.config import Role
from cellwatch.cli import options
from cellwatch.site.model import load
from schemas.errors import InputError

users = typer.Typer(help="Who may sign in to the console. Changes apply at once.", no_args_is_help=True)

_ROLES = ("viewer", "display", "officer", "supervisor", "admin")
_Name = Annotated[str, typer.Argument(metavar="NAME")]
_Units = Annotated[
    list[str] | None, typer.Option("--unit", help="A unit that they may act on; by default all.")
]


@users.command()
def add(
    name: _Name,
    role: Annotated[str, typer.Option(metavar="|".join(_ROLES))] = "officer",
    units: _Units = None,
    provider: Annotated[
        bool, typer.Option("--oidc", help="They sign in through [web.oidc], with no password.")
    ] = False,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    options.choice("--role", role, _ROLES)
    with open_admin(load(site_file).alerting()) as admin:
        check_units(units, admin.config.units)
        if provider and admin.config.web.oidc is None:
            raise InputError("--oidc needs [web.oidc] in the site file")
        admin.accounts.add_user(name, cast(Role, role), None if provider else _password(), units, provider)
        admin.record("user.added", name=name, role=role, units=units)
    print(f"Added {name} as {role}. Sign in at {admin.config.web.url}/")


@users.command()
def access(
    name: _Name,
    role: Annotated[str, typer.Option(metavar="|".join(_ROLES))],
    units: _Units = None,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Set a user's role and units."""
    options.choice("--role", role, _ROLES)
    with open_admin(load(site_file).alerting()) as admin:
        check_units(units, admin.config.units)
        account = admin.accounts.set_access(name, cast(Role, role), units)
        admin.record("user.access_set", name=account.name, role=role, units=units)
    print(f"{account.name} is now {role} in {', '.join(units) if units else 'every unit'}.")


@users.command()
def password(name: _Name, site_file: options.SiteFile = Path("site.toml")) -> None:
    """Set a user's password, and sign them out everywhere."""
    with open_admin(load(site_file).alerting()) as admin:
        admin.accounts.set_password(admin.accounts.find(name).name, _password())
        admin.record("user.password_set", name=name)
    print(f"The password of {name} is changed.")


@users.command()
def link(
    name: _Name,
    minutes: Annotated[int, typer.Option(min=1, max=24 * 60, help="How long the link works.")] = 10,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Print a link that signs a user in, for a wall screen with no keyboard."""
    with open_admin(load(site_file).alerting()) as admin:
        print(admin.link(name, minutes * 60))


@users.command()
def remove(name: _Name, site_file: options.SiteFile = Path("site.toml")) -> None:
    """Remove a user. The journal keeps what they did."""
    with open_admin(load(site_file).alerting()) as admin:
        if admin.accounts.find(name).machine:
            raise InputError(f"{name} is a token. Use: cellwatch tokens remove")
        admin.record("user.removed", name=admin.accounts.remove(name).name)
    print(f"Removed {name}.")


@users.command("list")
def list_users(site_file: options.SiteFile = Path("site.toml")) -> None:
    """Print each user's role and name, and their units if they are limited."""
    with open_admin(load(site_file).alerting()) as admin:
        for account in admin.accounts.all():
            if not account.machine:
                print(
                    f"{account.role:8} {account.name}"
                    + (f" ({', '.join(account.units)})" if account.units else "")
                )


def _password() -> str:
    """Never an argument, which other users of the machine could read."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")
