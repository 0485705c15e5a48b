import hashlib
from collections import OrderedDict
from dataclasses import asdict, dataclass
from typing import Annotated

from pydantic import Field

from alerting.api.endpoint import Call, Endpoints, Note, UnitFilter, Word
from alerting.errors import Refused
from alerting.journal.reader import entries
from alerting.reports.handover import Item, items

api = Endpoints("handover")

_REMEMBERED, _SEARCHED, _SHOWN = 200, 200, 5
_LISTS: OrderedDict[str, set[str]] = OrderedDict()  # the items behind each digest that was given out lately


@dataclass(frozen=True)
class Signature:
    time_us: int
    actor: str | None
    unit: str | None
    note: str
    items: int


@dataclass(frozen=True)
class Handover:
    items: list[Item]
    digest: str
    signatures: list[Signature]
    """The latest, newest first."""


class Signing(UnitFilter):
    digest: Annotated[Word, Field(description="That of the list which was read.")]
    note: Note = ""


@api.get("/handover", "viewer")
async def get_handover(call: Call, query: UnitFilter) -> Handover:
    """All that is open, set aside or changed, and who signed for it last."""
    cells = call.cells(query.unit)
    listed, units = items(call.service, cells), {unit or "" for unit in cells.values()}
    signed = entries(call.service.journal.path, types=["handover.signed"], newest=_SEARCHED)
    signatures = [
        Signature(
            entry.time_us, entry.actor, entry.data["unit"], entry.data["note"], len(entry.data["items"])
        )
        for entry in await call.blocking(lambda: list(signed))
        if not units.isdisjoint(entry.data["units"])
    ]
    return Handover(listed, _remember(listed), signatures[:_SHOWN])


@api.post("/handover", "officer", status=201)
async def sign_handover(call: Call, body: Signing) -> Signature:
    """Sign for the list, as the shift that takes over.

    409 if it has gained an item since it was read. The journal keeps the list as signed.
    """
    cells = call.cells(body.unit)
    listed = items(call.service, cells)
    if body.digest != _remember(listed) and not {item.key for item in listed} <= _LISTS.get(
        body.digest, set()
    ):
        raise Refused("Something was added while you were reading. Read the list again, then sign.")
    units = sorted({unit or "" for unit in cells.values()})
    call.record("handover.signed", unit=body.unit, units=units, note=body.note, items=[*map(asdict, listed)])
    return Signature(call.service.clock.now_us(), call.actor, body.unit, body.note, len(listed))


def _remember(listed: list[Item]) -> str:
    keys = {item.key for item in listed}
    digest = hashlib.sha256("".join(sorted(keys)).encode()).hexdigest()[:24]
    _LISTS[digest] = keys
    _LISTS.move_to_end(digest)
    if len(_LISTS) > _REMEMBERED:
        _LISTS.popitem(last=False)
    return digest
