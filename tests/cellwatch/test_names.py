"""Host names, against a stand-in resolver."""

import socket

import pytest

from cellwatch.runtime import names
from cellwatch.simulator.doppler.unit import DopplerSimulator
from cellwatch.simulator.server import in_background
from ingest.adapter import Source
from ingest.framer import Framer
from ingest.rcr.http import RcrHttpConfig, poll_units
from tests.alerting.served import eventually
from tests.dns import stand_in_dns


@pytest.fixture
def dns(monkeypatch):
    monkeypatch.setattr(names, "_FRESH_S", -1)
    monkeypatch.setattr(names, "_PATIENCE_S", 60)
    with stand_in_dns({"unit.invalid": "127.0.0.1"}) as dns:
        yield dns


def address(resolver):
    return resolver.look_up("unit.invalid", 80, type=socket.SOCK_STREAM)[0][4]


async def test_forty_dead_names_leave_a_healthy_sensor_its_look_ups(dns):
    dns.hanging.update(f"dead-{number}.invalid" for number in range(40))
    frames = []
    async with DopplerSimulator().serve("sleeper", 1, "rcr-http", 0) as unit:
        urls = [
            *(f"http://{host}/" for host in dns.hanging),
            unit["url"].replace("127.0.0.1", "unit.invalid"),
        ]
        sources = [
            Source(RcrHttpConfig(id="wall", kind="rcr-http", url=url), Framer(url, "wall", "doppler"))
            for url in urls
        ]
        with names.Names().in_use():
            async with in_background(poll_units(sources, frames.append)):
                await eventually(lambda: any(frame.samples for frame in frames), "samples")
    assert dns.asked.count("dead-0.invalid") == 1


def test_a_new_address_is_followed_and_the_last_good_one_outlasts_an_outage(dns):
    resolver = names.Names()
    assert address(resolver) == ("127.0.0.1", 80)
    dns.addresses["unit.invalid"] = "127.0.0.2"
    assert address(resolver) == ("127.0.0.2", 80)
    dns.failing.add("unit.invalid")
    assert address(resolver) == ("127.0.0.2", 80)


def test_a_name_that_is_removed_ends_for_a_sensor_but_not_for_a_route(dns, tmp_path):
    sensor, route = names.names_for("ingest", tmp_path), names.names_for("alerting", tmp_path)
    assert address(sensor) == address(route)
    dns.addresses.clear()
    assert address(route) == ("127.0.0.1", 80)
    with pytest.raises(socket.gaierror, match="not known"):
        address(sensor)


@pytest.mark.parametrize("text", [bytes(40), b"[]", b'{"addresses": {"unit.invalid": ["x"]}}'])
def test_a_damaged_file_of_addresses_is_written_anew(dns, tmp_path, text):
    (tmp_path / "addresses.json").write_bytes(text)
    assert address(names.names_for("alerting", tmp_path)) == ("127.0.0.1", 80)
    dns.failing.add("unit.invalid")
    assert address(names.names_for("alerting", tmp_path)) == ("127.0.0.1", 80)
