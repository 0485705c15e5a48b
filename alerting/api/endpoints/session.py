from dataclasses import dataclass
from typing import Annotated

from aiohttp import web
from pydantic import Field, StringConstraints

from alerting.access.accounts import Account
from alerting.access.authenticator import csrf_token
from alerting.access.passwords import LONGEST
from alerting.api import guard
from alerting.api.endpoint import Call, Endpoints, Input, Word

api = Endpoints("session")


@dataclass(frozen=True)
class Session:
    account: Account | None
    csrf_token: str | None
    has_users: bool
    alarms_stand: bool
    """Whether a life alarm is open or a fault is unanswered: all that a signed-out screen is told."""
    has_provider: bool


@dataclass(frozen=True)
class OneAction:
    token: str


_Password = Annotated[str, StringConstraints(strip_whitespace=False), Field(max_length=LONGEST)]


class SignIn(Input):
    name: Word
    password: _Password


class PasswordChange(Input):
    current: _Password
    password: _Password


@api.get("/session", None)
async def get_session(call: Call) -> Session:
    """Who is signed in, if anyone."""
    config = call.service.config.web
    account = await guard.identify(call.request, config, call.authenticator)
    cases = call.service.lifecycle.cases()
    stand = any(case.alarm.life or (case.needs_answer and case.alarm.priority != "low") for case in cases)
    if account is None or account.machine:
        return Session(account, None, await call.authenticator.has_users(), stand, config.oidc is not None)
    return Session(
        account, csrf_token(guard.session_of(call.request, config)), True, stand, config.oidc is not None
    )


@api.post("/session", None, durable=False, status=204)
async def sign_in(call: Call, body: SignIn) -> web.Response:
    """Sign in, and get the session's cookie.

    401 for a wrong name or password, and 429 after too many of those.
    """
    key = await call.authenticator.sign_in(body.name, body.password, _address(call))
    if key is None:
        raise guard.Problem(401, "Wrong name or password.")
    response = web.Response(status=204)
    guard.set_session(response, call.request, call.service.config.web, key)
    return response


@api.delete("/session", "viewer", durable=False, status=204)
async def sign_out(call: Call) -> web.Response:
    """Sign out."""
    config, response = call.service.config.web, web.Response(status=204)
    if call.account and not call.account.machine:
        await call.authenticator.sign_out(guard.session_of(call.request, config), call.account)
    response.del_cookie(guard.cookie_name(config))
    return response


@api.post("/session/one-action", "viewer", durable=False)
async def identify_for_one_action(call: Call, body: SignIn) -> OneAction:
    """Get a bearer token for one request within a minute, at a screen that stays signed in as someone else."""
    token = await call.authenticator.identify_once(body.name, body.password, _address(call))
    if token is None:
        raise guard.Problem(401, "Wrong name or password.")
    return OneAction(token)


@api.put("/session/password", "viewer", status=204)
async def change_own_password(call: Call, body: PasswordChange) -> web.Response:
    """Change your own password. This screen stays signed in, and your others are signed out."""
    authenticator, response = call.authenticator, web.Response(status=204)
    if (account := await authenticator.verify(call.actor, body.current, _address(call))) is None:
        raise guard.Problem(400, "current: this is not your present password.")
    await authenticator.hash(lambda: authenticator.accounts.set_password(account.name, body.password))
    call.record("user.password_set", name=account.name)
    if guard.token_of(call.request) is None:
        key = await authenticator.begin(account, _address(call), "password")
        guard.set_session(response, call.request, call.service.config.web, key)
    return response


def _address(call: Call) -> str:
    return guard.address_of(call.request, call.service.config.web)
