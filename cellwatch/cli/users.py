import sys
from pathlib import Path
from typing import Annotated, cast

import typer

from alerting.access.local_admin import open_admin
from alerting.config import Role
from cellwatch.cli import options
from cellwatch.site.model import load
from schemas.errors import InputError

users = typer.Typer(help="Who may sign in to the console. Changes apply at once.", no_args_is_help=True)

_ROLES = ("viewer", "officer", "admin")
_Name = Annotated[str, typer.Argument(metavar="NAME")]


@users.command()
def add(
    name: _Name,
    role: Annotated[str, typer.Option(metavar="|".join(_ROLES))] = "officer",
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    options.choice("--role", role, _ROLES)
    with open_admin(load(site_file).alerting()) as admin:
        admin.accounts.add_user(name, cast(Role, role), _password())
        admin.record("user.added", name=name, role=role)
    print(f"Added {name} as {role}. Sign in at {admin.config.web.url}/")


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
    """Print each user's role and name."""
    with open_admin(load(site_file).alerting()) as admin:
        for account in admin.accounts.all():
            if not account.machine:
                print(f"{account.role:8} {account.name}")


def _password() -> str:
    """Never an argument, which other users of the machine could read."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")
