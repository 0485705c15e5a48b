"""The example plug-in, installed beside the wheel."""

import asyncio
import math
import socket
import time

import pytest

from cellwatch.runtime.processes import free_port
from cellwatch.simulator.server import in_background
from tests import needs, wheels
from tests.live import cellwatch, wait_until


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    for source in (needs.REPOSITORY, needs.REPOSITORY / "examples" / "plugin"):
        wheels.install(source, folder)
    return folder / "site"


async def wear_belt(port, is_breathing):
    with socket.socket(type=socket.SOCK_DGRAM) as out:
        while True:
            out.sendto(b"%f" % (8 * math.sin(2 * time.time()) * is_breathing()), ("127.0.0.1", port))
            await asyncio.sleep(0.1)


@pytest.mark.live
def test_its_sensor_raises_an_alert_through_kafka_and_its_route_delivers_it(packages, live_site, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(packages))
    port, breathing, logbook = free_port(), [True], live_site.file.with_name("logbook.txt")
    live_site.background.enter(in_background(wear_belt(port, lambda: breathing[0])))
    live_site.start(
        [
            {"id": "A-1", "profile": "infant", "sensors": [{"id": "belt", "kind": "belt-udp", "port": port}]},
            {"id": "A-2", "sensors": [{"id": "wall", "kind": "mixer-udp", "port": free_port()}]},
        ],
        routes=[{"kind": "logbook", "file": logbook.name}],
    )
    logbook.touch()
    wait_until(lambda: 'cell="A-1",level="well"} 1' in live_site.get("/metrics")[1], "breathing")
    assert "no breathing" not in logbook.read_text()

    breathing[0] = False

    wait_until(lambda: "ALARM: no breathing - A-1" in logbook.read_text(), "the alert")


def test_the_parts_that_it_leaves_out_are_refused_by_name(packages, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(packages))

    assert "belt has no simulator" in cellwatch("simulate", "--sensor", "belt").stderr
    assert "has no file reader" in cellwatch("analyze", __file__, "--sensor", "belt").stderr


@pytest.mark.slow
def test_a_broken_plug_in_stops_only_those_who_use_it(tmp_path, monkeypatch):
    (info := tmp_path / "broken-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[cellwatch.sensors]\nmat = gone:SENSOR\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    refused = cellwatch("simulate", "--sensor", "mat")
    assert (refused.returncode, "'mat' (gone:SENSOR) cannot be loaded" in refused.stderr) == (2, True)
    assert cellwatch("init", tmp_path / "site.toml").returncode == 0
    assert "no role has made progress" in cellwatch("alive", tmp_path / "site.toml").stdout
    assert cellwatch("tokens", "list", "--site", tmp_path / "site.toml").returncode == 0
