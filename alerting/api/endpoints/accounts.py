from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from alerting.access.accounts import Account, check_units
from alerting.access.passwords import LONGEST, SHORTEST
from alerting.api.endpoint import Call, Endpoints, Input
from alerting.config import Role
from alerting.errors import Refused
from schemas.sections import Name

api = Endpoints("accounts")


@dataclass(frozen=True)
class AccountList:
    accounts: list[Account]


@dataclass(frozen=True)
class IssuedToken:
    token: str


_Password = Annotated[
    str, StringConstraints(strip_whitespace=False), Field(min_length=SHORTEST, max_length=LONGEST)
]


class NewPassword(Input):
    password: _Password


class Access(Input):
    role: Role
    units: Annotated[list[Name] | None, Field(min_length=1, description="By default, every unit.")] = None


class NewUser(Access):
    name: Name
    role: Literal["viewer", "display", "officer", "supervisor", "admin"]
    password: _Password | None = None
    provider: Annotated[bool, Field(strict=True, description="Signs in through OpenID Connect.")] = False

    @model_validator(mode="after")
    def _one_way_in(self) -> Self:
        if self.provider == (self.password is not None):
            raise ValueError("give a password, or set provider, but not both")
        return self


class NewToken(Access):
    name: Name


@api.get("/accounts", "admin")
async def list_accounts(call: Call) -> AccountList:
    """The users and tokens, apart from the site file's tokens."""
    return AccountList(await call.authenticator.read(call.authenticator.accounts.all))


@api.post("/users", "admin", status=201)
async def add_user(call: Call, body: NewUser) -> Account:
    """Add a user."""
    check_units(body.units, call.service.wall.units)
    account = await call.authenticator.hash(
        lambda: call.authenticator.accounts.add_user(
            body.name, body.role, body.password, body.units, body.provider
        )
    )
    call.record("user.added", name=body.name, role=body.role, units=body.units)
    return account


@api.put("/users/{name}/password", "admin")
async def set_password(call: Call, name: str, body: NewPassword) -> None:
    """Set a user's password, which signs them out everywhere."""
    await call.authenticator.hash(lambda: call.authenticator.accounts.set_password(name, body.password))
    call.record("user.password_set", name=name)


@api.post("/tokens", "admin", status=201)
async def add_token(call: Call, body: NewToken) -> IssuedToken:
    """Make a token for a machine. It is shown only this once."""
    check_units(body.units, call.service.wall.units)
    token = await call.authenticator.read(
        lambda: call.authenticator.accounts.add_token(body.name, body.role, body.units)
    )
    call.record("token.added", name=body.name, role=body.role, units=body.units)
    return IssuedToken(token)


@api.put("/accounts/{name}", "admin")
async def set_access(call: Call, name: str, body: Access) -> Account:
    """Change the role and the units of a user or a token."""
    accounts = call.authenticator.accounts
    check_units(body.units, call.service.wall.units)
    if await call.authenticator.read(lambda: accounts.find(name)) == call.account:
        raise Refused("You cannot change your own role.")
    account = await call.authenticator.read(lambda: accounts.set_access(name, body.role, body.units))
    call.record("user.access_set", name=account.name, role=body.role, units=body.units)
    return account


@api.delete("/accounts/{name}", "admin")
async def remove_account(call: Call, name: str) -> None:
    """Remove a user or a token."""
    if await call.authenticator.read(lambda: call.authenticator.accounts.find(name)) == call.account:
        raise Refused("You cannot remove yourself.")
    account = await call.authenticator.read(lambda: call.authenticator.accounts.remove(name))
    call.record("token.removed" if account.machine else "user.removed", name=account.name)
