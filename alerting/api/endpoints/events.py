import asyncio
import itertools
from collections.abc import Iterator
from contextlib import suppress
from weakref import WeakKeyDictionary

from aiohttp import web
from pydantic_core import to_json

from alerting.api import guard, views
from alerting.api.endpoint import Call, Endpoints, Input, Word
from alerting.errors import Missing, Unavailable
from alerting.service import AlertService

api = Endpoints("events")

_STEP_S = 0.5
_TILES_S = 1
_TILES_SHARE = 0.1  # of the time; with thousands of cells they come less often, to leave time for alarms
_TILES_LATER_S = 3  # at most
_STUCK_S = 10
_STEPS_PER_IDENTITY_CHECK = 6


class Follow(Input):
    cell: Word | None = None


class _Picture:
    """The service as JSON, made once however many are listening."""

    def __init__(self) -> None:
        self.tiles: dict[str, bytes] = {}
        self.alarms = self.status = b""
        self._made_s = self._tiles_s = -_TILES_S * 1.0

    def refresh(self, service: AlertService, at_once: bool) -> None:
        now_s = asyncio.get_running_loop().time()
        if now_s - self._made_s < _STEP_S / 2 and not at_once:
            return
        before, self._made_s = self.alarms, now_s
        self.alarms, self.status = _json({"alarms": views.alarm_views(service)}), _json(views.status(service))
        if at_once or self.alarms != before or now_s - self._tiles_s >= _TILES_S:
            self.tiles, self._tiles_s = {tile.id: _json(tile) for tile in views.tiles(service)}, now_s
            spent_s = asyncio.get_running_loop().time() - now_s
            self._tiles_s += min(max(spent_s / _TILES_SHARE - _TILES_S, 0), _TILES_LATER_S)


_PICTURES: WeakKeyDictionary[AlertService, _Picture] = WeakKeyDictionary()


@api.get("/events", "viewer", media_type="text/event-stream")
async def follow_events(call: Call, query: Follow) -> web.StreamResponse:
    """Server-sent events: the whole state on connecting, then its changes.

    `cells` holds tiles: all of them when `all` is true, else those that changed. `alarms` holds every open alarm.
    `status` comes twice a second, so its absence means that the server is lost. With `cell`, that cell's view comes
    as `cell`, and its sensors' waveforms and pictures as `features`, starting with the last minute.
    """
    service = call.service
    if query.cell:
        service.wall.find(query.cell)
        call.require_cells([query.cell])
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"})
    await response.prepare(call.request)
    streams = [_changes(service), *([_cell_changes(service, query.cell)] if query.cell else [])]
    with suppress(ConnectionError, TimeoutError, Missing):
        for step in itertools.count(1):
            async with asyncio.timeout(_STUCK_S):
                await response.write(b"".join(next(stream) for stream in streams))
            await asyncio.sleep(_STEP_S)
            if step % _STEPS_PER_IDENTITY_CHECK == 0 and not await _is_still_welcome(call):
                break
    if call.request.transport:
        call.request.transport.abort()  # a client that has stopped reading would never take a polite end
    return response


async def _is_still_welcome(call: Call) -> bool:
    try:
        async with asyncio.timeout(1):
            return await guard.identify(call.request, call.service.config.web, call.authenticator) is not None
    except (Unavailable, TimeoutError):  # a failing disk must not blank the consoles
        return True


def _changes(service: AlertService) -> Iterator[bytes]:
    picture = _PICTURES.setdefault(service, _Picture())
    tiles: dict[str, bytes] = {}
    alarms = b""
    while True:
        picture.refresh(service, at_once=not alarms)
        everything = list(tiles) != list(picture.tiles)
        changed = [tile for name, tile in picture.tiles.items() if everything or tiles[name] != tile]
        out = (
            _event("cells", b'{"all":%b,"cells":[%b]}' % (_json(everything), b",".join(changed)))
            if changed
            else b""
        )
        out += _event("alarms", picture.alarms) if picture.alarms != alarms else b""
        tiles, alarms = picture.tiles, picture.alarms
        yield out + _event("status", picture.status)


def _cell_changes(service: AlertService, name: str) -> Iterator[bytes]:
    view, sent = b"", dict[str, int]()
    while True:
        before, view = view, _json(views.cell_view(service, name))
        shown = []
        for sensor, waveform in service.wall.find(name).waveforms.items():
            unsent, sent[sensor] = waveform.count - sent.get(sensor, 0), waveform.count
            news = list(waveform.seconds)[-unsent:] if unsent else []
            shown += [
                {
                    "sensor": sensor,
                    "kind": waveform.kind,
                    "time_us": second.time_us,
                    "waveform": second.values.tolist(),
                    "picture": waveform.picture if second is news[-1] else [],
                    "usual_swing": waveform.usual_swing,
                }
                for second in news
            ]
        out = _event("cell", view) if view != before else b""
        yield out + (_event("features", _json({"features": shown})) if shown else b"")


def _json(value: object) -> bytes:
    return to_json(value, inf_nan_mode="null")


def _event(name: str, data: bytes) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (name.encode(), data)
