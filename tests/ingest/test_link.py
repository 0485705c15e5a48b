import asyncio
import errno
import socket

import pytest

from ingest import link as link_module
from ingest.link import Link, Outage, within
from ingest.udp import listening
from schemas.sections import HostPort


@pytest.fixture
def waits(monkeypatch):
    asked = []

    async def sleep(seconds):
        asked.append(seconds)

    monkeypatch.setattr(link_module.asyncio, "sleep", sleep)
    monkeypatch.setattr(link_module, "_JITTER", 0)
    return asked


async def fail(link, error):
    async with link.attempt():
        raise error


async def test_waits_double_to_two_seconds_and_start_again_after_a_success(waits):
    link = Link("unit", lambda *_: None)
    for _ in range(6):
        await fail(link, Outage("gone"))
    link.working()
    await fail(link, Outage("gone"))

    assert waits == [0, 0.25, 0.5, 1, 2, 2, 0.25]


async def test_every_failure_is_reported_and_each_change_is_logged_once(waits, caplog):
    reports, refused = [], OSError(errno.ECONNREFUSED, "Connect call failed ('127.0.0.1', 9)")
    link = Link("unit", lambda *report: reports.append(report), faults=(ValueError,))
    caplog.set_level("INFO")
    for error in (refused, refused, ValueError("a bad packet")):
        await fail(link, error)
    link.working()
    link.working()

    assert reports == [*[("offline", "connection refused")] * 2, ("fault", "a bad packet")]
    assert caplog.messages == ["unit: connection refused", "unit: a bad packet", "unit works again"]


async def test_a_failure_within_the_patience_is_not_reported_and_a_bug_is_not_hidden(waits):
    link = Link("unit", lambda *_: pytest.fail("reported"), patience_s=3600)
    await fail(link, Outage("gone"))

    with pytest.raises(KeyError):
        await fail(link, KeyError())


async def test_silence_and_a_port_in_use_each_say_so():
    with pytest.raises(Outage, match=r"no answer within 0\.01 s"):
        async with within(0.01):
            await asyncio.Event().wait()
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        with pytest.raises(Outage, match=r"cannot listen on 127.*in use"):
            async with listening(asyncio.DatagramProtocol(), HostPort(*taken.getsockname())):
                pass
