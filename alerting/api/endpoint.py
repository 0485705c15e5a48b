"""Declares an endpoint once, for the server and for the OpenAPI document.

    api = Endpoints("beds")

    @api.get("/cells/{cell}/night", "officer", durable=True)
    async def night(call: Call, cell: str, query: Period) -> Night:
        \"\"\"The first line is the summary.\"\"\"
        call.record("night.read", cell=cell)
        return await call.blocking(lambda: ...)

Path parameters go by name. `query` and `body` are `Input` models. The answer is a dataclass, None, or a response
that the handler made. Raise Missing, Refused or Unavailable for 404, 409 or 503. A durable endpoint, which all
but GET are by default, answers with success only once the journal is on the disk.
"""

import asyncio
import inspect
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, TypeVar, get_type_hints

from aiohttp import web
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from alerting.access.accounts import Account
from alerting.access.authenticator import Authenticator, may
from alerting.config import Role
from alerting.errors import Forbidden, Missing, Unavailable
from alerting.service import AlertService
from schemas.records import Command

PREFIX = "/api/v1"
T = TypeVar("T")
Handler = TypeVar("Handler", bound=Callable[..., Awaitable[Any]])

_QUERIES = ThreadPoolExecutor(2, "queries")


class Input(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True, allow_inf_nan=False)


def _plain(text: str) -> str:
    if any(character < " " and character not in "\t\r\n" for character in text):
        raise ValueError("control characters are not allowed")
    return text


Note = Annotated[str, Field(max_length=1000), AfterValidator(_plain)]
Reason = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_plain)]
Word = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(_plain)]


class UnitFilter(Input):
    unit: Word | None = None


@dataclass(frozen=True)
class Call:
    request: web.Request
    service: AlertService
    authenticator: Authenticator
    account: Account | None

    @property
    def actor(self) -> str:
        assert self.account, "only an endpoint with a role has an actor"
        return self.account.name

    def record(self, type: str, *, cell: str | None = None, **data: object) -> None:
        """A journal entry in the caller's name."""
        self.service.journal.record(type, actor=self.actor, cell=cell, alarm=None, **data)

    def require(self, role: Role, what: str) -> None:
        """For the part of a request that needs more than the endpoint's role."""
        if not (self.account and may(self.account, role)):
            raise Forbidden(f"{what} needs the role {role}.")

    def may_act_in(self, unit: str | None) -> bool:
        return self.account is None or self.account.units is None or unit in self.account.units

    def require_cells(self, cells: Sequence[str]) -> None:
        """One of them must be in the caller's units. A cell that the site lacks is anyone's."""
        units = self.service.wall.units
        if cells and not any(cell not in units or self.may_act_in(units[cell]) for cell in cells):
            raise Forbidden("This is outside the units of your account.")

    def cells(self, unit: str | None = None) -> dict[str, str | None]:
        """The caller's cells with their units, in the order of the site file; or those of one unit."""
        cells = {cell: its for cell, its in self.service.wall.units.items() if unit in (None, its)}
        if not cells and unit:
            raise Missing("The site has no such unit.")
        self.require_cells(list(cells))
        return {cell: its for cell, its in cells.items() if self.may_act_in(its)}

    async def publish(self, command: Command) -> None:
        try:
            await self.service.publisher.publish(command)
        except Unavailable as error:
            self.record("cell.order_unconfirmed", cell=command.cell, action=command.action, cause=str(error))
            raise Unavailable(f"Not confirmed: {error}. Look at the cell's tile, and try again.") from None

    async def blocking(self, work: Callable[[], T]) -> T:
        """For reading files: the event loop also delivers the alerts."""
        return await asyncio.get_running_loop().run_in_executor(_QUERIES, work)


@dataclass(frozen=True)
class Endpoint:
    tag: str
    method: str
    path: str
    role: Role | None
    """None for an endpoint that needs no sign-in."""
    handler: Callable[..., Awaitable[Any]]
    hints: dict[str, Any]
    durable: bool
    status: int
    media_type: str

    @property
    def doc(self) -> str:
        return inspect.getdoc(self.handler) or ""


class Endpoints:
    def __init__(self, tag: str) -> None:
        self._tag = tag
        self.endpoints: list[Endpoint] = []
        self.get, self.post = partial(self._add, "GET"), partial(self._add, "POST")
        self.put, self.delete = partial(self._add, "PUT"), partial(self._add, "DELETE")

    def _add(
        self,
        method: str,
        path: str,
        role: Role | None,
        *,
        durable: bool | None = None,
        status: int | None = None,
        media_type: str = "application/json",
    ) -> Callable[[Handler], Handler]:
        def register(handler: Handler) -> Handler:
            hints = get_type_hints(handler)
            usual = 204 if hints["return"] is type(None) else 200
            kept = method != "GET" if durable is None else durable
            self.endpoints.append(
                Endpoint(self._tag, method, path, role, handler, hints, kept, status or usual, media_type)
            )
            return handler

        return register
