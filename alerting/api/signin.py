"""The ways in that are not a password: a link from the command line, and the site's identity provider."""

from aiohttp import web

from alerting.access.authenticator import Authenticator
from alerting.access.oidc import Provider
from alerting.api import guard
from alerting.config import Web
from alerting.errors import Refused, Unavailable
from alerting.runtime.threads import in_own_thread

_ATTEMPT_S = 600


def routes(config: Web, authenticator: Authenticator) -> list[web.RouteDef]:
    def enter(request: web.Request, session: str | None, failure: str) -> web.Response:
        response = web.Response(status=303, headers={"Location": "../" if session else f"../#/{failure}"})
        if session:
            guard.set_session(response, request, config, session)
        return response

    async def follow_link(request: web.Request) -> web.Response:
        session = await authenticator.follow_link(
            request.match_info["key"], guard.address_of(request, config)
        )
        return enter(request, session, "expired")

    found = [web.get("/signin/{key}", follow_link)]
    if config.oidc is None:
        return found
    provider, cookie = (
        Provider(config.oidc, f"{config.url}/oidc/callback"),
        f"{guard.cookie_name(config)}_oidc",
    )

    async def begin(request: web.Request) -> web.Response:
        try:
            url, kept = await in_own_thread(provider.begin)
        except (Refused, Unavailable):
            return enter(request, None, "provider-down")
        response = web.Response(status=303, headers={"Location": url})
        # Lax, since the provider's site sends the browser back.
        response.set_cookie(
            cookie, kept, max_age=_ATTEMPT_S, httponly=True, samesite="Lax", secure=guard.is_secure(request)
        )
        return response

    async def finish(request: web.Request) -> web.Response:
        session, failure = None, "no-account"
        try:
            identity = await in_own_thread(
                lambda: provider.finish(request.query, request.cookies.get(cookie, ""))
            )
            session = await authenticator.vouched_for(identity, guard.address_of(request, config))
        except Refused:
            failure = "provider-refused"
        except Unavailable:
            failure = "provider-down"
        response = enter(request, session, failure)
        response.del_cookie(cookie)
        return response

    return [*found, web.get("/oidc/start", begin), web.get("/oidc/callback", finish)]
