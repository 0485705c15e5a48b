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


class SignIn(Input):
    name: Word
    password: Annotated[str, StringConstraints(strip_whitespace=False), Field(max_length=LONGEST)]


@api.get("/session", None)
async def get_session(call: Call) -> Session:
    """Who is signed in, if anyone."""
    config = call.service.config.web
    account = await guard.identify(call.request, config, call.authenticator)
    cases = call.service.lifecycle.cases()
    stand = any(case.alarm.life or (case.needs_answer and case.alarm.priority != "low") for case in cases)
    if account is None or account.machine:
        return Session(account, None, await call.authenticator.has_users(), stand)
    return Session(account, csrf_token(guard.session_of(call.request, config)), True, stand)


@api.post("/session", None, durable=False, status=204)
async def sign_in(call: Call, body: SignIn) -> web.Response:
    """Sign in, and get the session's cookie.

    401 for a wrong name or password, and 429 after too many of those.
    """
    key = await call.authenticator.sign_in(body.name, body.password, call.request.remote or "")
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
