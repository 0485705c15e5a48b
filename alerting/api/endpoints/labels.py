from dataclasses import dataclass
from urllib.parse import quote

import segno

from alerting.api.endpoint import Call, Endpoints, UnitFilter

api = Endpoints("labels")


@dataclass(frozen=True)
class Label:
    cell: str
    unit: str | None
    url: str
    """It ends with the code."""
    modules: list[str]
    """The QR symbol's rows, with 1 for dark, and no margin."""


@dataclass(frozen=True)
class LabelList:
    labels: list[Label]


@api.get("/labels", "supervisor", durable=True)
async def list_labels(call: Call, query: UnitFilter) -> LabelList:
    """The doors' QR labels, to print."""
    config = call.service.config.web
    base = config.url if config.public_url else f"{call.request.scheme}://{call.request.host}"
    cells = call.cells(query.unit)
    urls = {cell: f"{base}/#/door/{quote(cell, safe='')}/{call.service.labels.code(cell)}" for cell in cells}
    call.record("labels.read", unit=query.unit, cells=len(cells))
    return LabelList(
        await call.blocking(lambda: [Label(c, cells[c], url, _modules(url)) for c, url in urls.items()])
    )


@api.delete("/cells/{cell}/label", "supervisor")
async def withdraw_label(call: Call, cell: str) -> None:
    """Give a door a new code. Its old label, and any photograph of it, stops counting."""
    call.service.wall.find(cell)
    call.service.labels.replace(cell)
    call.record("cell.label_withdrawn", cell=cell)


def _modules(url: str) -> list[str]:
    return ["".join(map(str, row)) for row in segno.make_qr(url, error="m").matrix]
