from dataclasses import dataclass
from typing import Any

from alerting.api import endpoints, views
from alerting.api.endpoint import Call, Endpoints, Input, Word
from alerting.api.guard import cookie_name
from alerting.api.openapi import describe
from alerting.routing.notices import marked_test
from alerting.routing.router import DOWN_AFTER_S

api = Endpoints("site")


@dataclass(frozen=True)
class RouteView:
    name: str
    up: bool
    queued: int
    delivered_us: int | None
    problem: str | None


@dataclass(frozen=True)
class RouteList:
    routes: list[RouteView]


@dataclass(frozen=True)
class SentTest:
    id: str


class Presence(Input):
    page: Word
    sound: bool
    unit: Word | None = None


@api.get("/status", "viewer")
async def get_status(call: Call) -> views.Status:
    """The site at a glance."""
    return views.status(call.service)


@api.get("/routes", "viewer")
async def list_routes(call: Call) -> RouteList:
    """How each route is doing."""
    routes = []
    for name, queue in call.service.router.queues.items():
        failing_s = queue.failing_s()
        problem = None if failing_s is None else queue.problem
        routes.append(
            RouteView(name, (failing_s or 0) < DOWN_AFTER_S, len(queue), queue.delivered_us, problem)
        )
    return RouteList(routes)


@api.post("/routes/test", "admin", status=202)
async def send_test(call: Call) -> SentTest:
    """Queue a marked test on every route."""
    alert = marked_test(call.service.config.site, call.service.clock.now_us(), call.actor)
    call.record("routes.tested", alert=alert.id)
    call.service.router.send_everywhere(alert)
    return SentTest(alert.alarm_id)


@api.post("/consoles", "viewer", durable=False)
async def report_presence(call: Call, body: Presence) -> None:
    """Say that a console is open, for which unit, and whether it can be heard.

    A console sends this every 3 s while its event stream is alive.
    """
    call.service.consoles.report(body.page, body.unit, body.sound)


@api.get("/openapi.json", None)
async def get_openapi(call: Call) -> dict[str, Any]:
    """This document."""
    return await call.blocking(lambda: describe(endpoints.every(), cookie_name(call.service.config.web)))
