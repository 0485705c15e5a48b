from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from alerting.access.accounts import Account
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


class NewPassword(Input):
    password: Annotated[
        str, StringConstraints(strip_whitespace=False), Field(min_length=SHORTEST, max_length=LONGEST)
    ]


class NewUser(NewPassword):
    name: Name
    role: Literal["viewer", "officer", "admin"]


class NewToken(Input):
    name: Name
    role: Role


@api.get("/accounts", "admin")
async def list_accounts(call: Call) -> AccountList:
    """The users and tokens, apart from the site file's tokens."""
    return AccountList(await call.authenticator.read(call.authenticator.accounts.all))


@api.post("/users", "admin", status=201)
async def add_user(call: Call, body: NewUser) -> Account:
    """Add a user."""
    account = await call.authenticator.hash(
        lambda: call.authenticator.accounts.add_user(body.name, body.role, body.password)
    )
    call.record("user.added", name=body.name, role=body.role)
    return account


@api.put("/users/{name}/password", "admin")
async def set_password(call: Call, name: str, body: NewPassword) -> None:
    """Set a user's password, which signs them out everywhere."""
    await call.authenticator.hash(lambda: call.authenticator.accounts.set_password(name, body.password))
    call.record("user.password_set", name=name)


@api.post("/tokens", "admin", status=201)
async def add_token(call: Call, body: NewToken) -> IssuedToken:
    """Make a token for a machine. It is shown only this once."""
    token = await call.authenticator.read(lambda: call.authenticator.accounts.add_token(body.name, body.role))
    call.record("token.added", name=body.name, role=body.role)
    return IssuedToken(token)


@api.delete("/accounts/{name}", "admin")
async def remove_account(call: Call, name: str) -> None:
    """Remove a user or a token."""
    if await call.authenticator.read(lambda: call.authenticator.accounts.find(name)) == call.account:
        raise Refused("You cannot remove yourself.")
    account = await call.authenticator.read(lambda: call.authenticator.accounts.remove(name))
    call.record("token.removed" if account.machine else "user.removed", name=account.name)
