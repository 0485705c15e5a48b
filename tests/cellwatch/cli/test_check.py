"""`cellwatch check`, against simulated devices and receivers on loopback."""

import os
import re
import ssl
import tomllib
from contextlib import closing

import pytest
import tomli_w
import trustme
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from alerting.config import Config, Web, WebhookRoute
from cellwatch import sensors
from cellwatch.archive.cipher import new_key
from cellwatch.checks.evidence import Evidence
from cellwatch.checks.host import check_archive
from cellwatch.checks.routes import check_cover, check_routes
from cellwatch.checks.sensors import check_sensors
from cellwatch.runtime.liveness import Liveness
from cellwatch.runtime.processes import free_port
from cellwatch.simulator.server import serve_http, serve_tcp
from cellwatch.site.model import load
from tests.live import SECRET, Background, cellwatch

pytestmark = pytest.mark.live


@pytest.fixture
def background(monkeypatch):
    monkeypatch.setenv("HOOK_SECRET", SECRET)
    with closing(Background()) as servers:
        yield servers


def nowhere():
    return f"127.0.0.1:{free_port()}"


def cell(name, table):
    return {"id": name, "sensors": [{"id": "s"} | table]}


def write_site(folder, cells, **sections):
    site = {"site": {"name": "Test"}, "web": {"listen": nowhere()}, "cells": cells} | sections
    (folder / "site.toml").write_text(tomli_w.dumps(site))
    return folder / "site.toml"


def check(*arguments):
    """The exit status, and each subject's outcome and text."""
    done = cellwatch("check", *arguments)
    print(done.stdout)
    assert done.stderr == ""
    found = [
        re.fullmatch(r"(ok|warning|FAILED) +(.+?): (.+)", line) for line in done.stdout.splitlines()[:-1]
    ]
    return done.returncode, {line[2]: f"{line[1]} {line[3]}" for line in found}


def test_every_registered_adapter_passes_and_nobody_is_paged(tmp_path, background):
    requests, cells = [], []

    async def receive(request):
        requests.append(request)
        return web.Response()

    for sensor in sensors.every():
        for seed, kind in enumerate(sensor.adapters, 1):
            scene = next(iter(sensor.simulator.scenes))
            cells.append(cell(kind, background.enter(sensor.simulator.serve(scene, seed, kind, 0))))
            if not sensor.shows_life:
                cells[-1]["sensors"].append({"id": "radar", "kind": "external", "sensor": "doppler"})
    url = background.enter(serve_http(receive))
    routes = [{"kind": kind, "url": url, "secret_env": "HOOK_SECRET"} for kind in ("webhook", "pagerduty")]
    routes += [{"kind": kind, "url": url} for kind in ("alertmanager", "heartbeat")]

    status, lines = check(write_site(tmp_path, cells, routes=routes), "--wait", 150)

    assert {lines[f"sensor {each['id']}/s"] for each in cells} == {"ok gives usable data"}
    assert [text[:2] for subject, text in lines.items() if subject.startswith("route")] == ["ok"] * 4
    assert (status, requests) == (0, [])
    assert not (tmp_path / "var").exists()


def test_each_failure_has_a_line_with_its_cause(tmp_path, background):
    async def wrong_page(_):
        return web.Response(text="<html>a printer</html>")

    page = background.enter(serve_http(wrong_page))
    cells = [
        cell("dead", {"kind": "rcr-http", "url": f"http://{nowhere()}/"}),
        cell("printer", {"kind": "rcr-http", "url": page}),
        cell("unplugged", {"kind": "pir-serial", "port": str(tmp_path / "tty")}),
        cell("foreign", {"kind": "external", "sensor": "doppler"}),
    ]
    routes = [
        {"name": "dead", "kind": "alertmanager", "url": f"http://{nowhere()}/a-token", "tier": 2},
        {"name": "unset", "kind": "webhook", "url": page, "secret_env": "CELLWATCH_UNSET", "tier": 2},
    ]
    (tmp_path / "var").touch()
    file = write_site(tmp_path, cells, routes=routes, web={"listen": page[7:-1]})

    status, lines = check(file)

    assert status == 1
    assert re.match("FAILED .*CELLWATCH_UNSET is not set", lines[str(file)])
    assert re.match("FAILED .*var is not a folder", lines["data_dir"])
    assert re.match("FAILED .*held by another program", lines["console"])
    assert lines["route dead"] == "FAILED cannot connect: connection refused"
    assert re.match("FAILED .*CELLWATCH_UNSET is not set", lines["route unset"])
    assert lines["routes"].startswith("warning no route of tier 1")
    assert lines["sensor dead/s"] == "FAILED offline: connection refused"
    assert lines["sensor printer/s"].startswith("FAILED fault: ")
    assert re.match("FAILED .*unplugged, or no such device", lines["sensor unplugged/s"])
    assert lines["sensor foreign/s"].startswith("warning not tried")


def test_an_archive_needs_a_usable_key_and_a_folder(tmp_path):
    cells = [cell("A-1", {"kind": "external", "sensor": "doppler"})]
    reader = load(
        write_site(tmp_path, cells, archive={"secret_file": "key", "min_free_gb": 0})
    ).archive_reader()
    assert re.match("FAILED +archive: archive.secret_file: .* cannot be read", str(check_archive(reader)))
    (tmp_path / "key").write_text(new_key())
    assert re.fullmatch("ok .* MB free; encrypted", str(check_archive(reader)))
    (tmp_path / "var").touch()
    assert re.match("FAILED .* is not a folder", str(check_archive(reader)))


def test_a_file_that_does_not_load_is_bad_input(tmp_path):
    done = cellwatch("check", write_site(tmp_path, [cell("A-101", {"kind": "rcr-htp"})]))
    assert done.returncode == 2
    assert "Did you mean 'rcr-http'?" in done.stderr


def test_send_test_delivers_a_marked_test_and_journals_it(tmp_path, background):
    bodies = []

    async def receive(request):
        bodies.append(await request.json())
        return web.Response(status=int(request.path[1:]))

    url = background.enter(serve_http(receive))
    routes = [
        {"name": code, "kind": "webhook", "url": url + code, "secret_env": "HOOK_SECRET"}
        for code in ("200", "401")
    ]
    file = write_site(tmp_path, [cell("A-101", {"kind": "external", "sensor": "doppler"})], routes=routes)

    status, lines = check(file, "--send-test")

    assert (status, lines["route 200"], lines["route 401"]) == (
        1,
        "ok a marked test was delivered",
        "FAILED HTTP status 401",
    )
    assert [body["type"] for body in bodies] == ["test", "test"]
    assert "HTTP status 401" in cellwatch("journal", "show", "--site", file, "--type", "routes.tested").stdout


def test_without_the_broker_a_device_for_one_reader_is_opened_only_when_asked(tmp_path, background):
    connections = []

    async def count(reader, _):
        connections.append(reader)
        await reader.read()

    port = background.enter(serve_tcp(count))
    cells = [
        cell("one-reader", {"kind": "pir-serial", "port": f"socket://127.0.0.1:{port}"}),
        cell("polled", {"kind": "rcr-http", "url": f"http://{nowhere()}/"}),
    ]
    file = write_site(tmp_path, cells, kafka={"bootstrap": nowhere()})

    status, lines = check(file)
    assert (status, connections) == (1, [])
    assert lines["broker"].startswith("FAILED Kafka at 127.0.0.1:")
    assert re.match("FAILED not tried.*--open-devices", lines["sensor one-reader/s"])
    assert lines["sensor polled/s"] == "FAILED offline: connection refused"

    assert "nothing received" in check(file, "--open-devices")[1]["sensor one-reader/s"]
    assert connections


async def test_devices_are_given_up_when_the_site_starts(tmp_path):
    async def start_site(reader, _):
        Liveness(tmp_path / "var").touch()
        await reader.read()

    async with serve_tcp(start_site) as port:
        file = write_site(
            tmp_path, [cell("A-101", {"kind": "pir-serial", "port": f"socket://127.0.0.1:{port}"})]
        )
        (result,) = await check_sensors(load(file), None, is_running=False, wait_s=600, force_open=False)
    assert (result.outcome, "the site has started" in result.text) == ("FAILED", True)


def test_beside_a_running_site_it_asks_the_site_even_from_another_host(tmp_path, live_site):
    unit = live_site.background.enter(sensors.get("doppler").simulator.serve("sleeper", 1, "rcr-udp", 0))
    live_site.start([cell("A-101", unit), cell("A-102", {"kind": "rcr-http", "url": f"http://{nowhere()}/"})])
    # Another host shares only the broker with the site. Its file has a cell that the site does not know.
    (elsewhere := tmp_path / "elsewhere").mkdir()
    cells = [
        *tomllib.loads(live_site.file.read_text())["cells"],
        cell("new", {"kind": "rcr-udp", "listen": nowhere()}),
    ]
    kafka = {"bootstrap": (tmp_path / "var" / "broker.address").read_text()}

    status, lines = check(live_site.file, "--wait", 120)
    _, afar = check(write_site(elsewhere, cells, kafka=kafka), "--wait", 20)

    assert status == 1
    assert lines["console"].startswith("ok cellwatch is running")
    assert lines["broker"] == "ok the local broker answers; the topics have 2 partitions"
    # The site holds the UDP port, so only the site can have seen this data.
    assert lines["sensor A-101/s"] == afar["sensor A-101/s"] == "ok gives usable data (from the running site)"
    assert lines["sensor A-102/s"] == "FAILED offline: connection refused (from the running site)"
    assert afar["sensor new/s"].startswith("FAILED no word of it")
    assert "test" not in {call["type"] for call in live_site.calls}


async def test_a_certificate_that_a_delivery_would_refuse_fails(tmp_path, monkeypatch):
    monkeypatch.setenv("HOOK_SECRET", SECRET)
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    server = RawTestServer(lambda _: web.Response())
    await server.start_server(ssl=context)
    route = WebhookRoute(kind="webhook", url=f"https://127.0.0.1:{server.port}/", secret_env="HOOK_SECRET")
    config = Config("Test", tmp_path, {"A-101": None}, Web(), [route])
    try:
        (refused,) = await check_routes(config, send_test=False)
        with authority.cert_pem.tempfile() as trusted:
            monkeypatch.setenv("SSL_CERT_FILE", trusted)
            (accepted,) = await check_routes(config, send_test=False)
    finally:
        await server.close()
    assert (refused.outcome, accepted.outcome) == ("FAILED", "ok")
    assert "certificate was refused" in refused.text


def test_a_unit_that_no_route_covers_is_named(tmp_path):
    route = WebhookRoute(kind="webhook", url="http://127.0.0.1/", secret_env="HOOK_SECRET", units=["A"])
    config = Config("Test", tmp_path, {"1": "A", "2": "B", "3": None}, Web(), [route])
    assert [result.text.partition(" from ")[2] for result in check_cover(config)] == [
        "the cells of B",
        "cells with no unit",
    ]


@pytest.mark.parametrize(
    ("heard", "now_s", "settled", "verdict"),
    [
        ([], 40, False, ("FAILED", "silent")),
        ([("fault", 0), ("starting", 3), ("ok", 10), ("ok", 13)], 13, True, ("ok", "gives usable data")),
        ([("fault", 0)], 3, False, ("FAILED", "fault: why")),
        ([("ok", 0), ("fault", 2), ("fault", 7)], 7, True, ("FAILED", "fault: why")),
        ([("blind", 0), ("blind", 40)], 40, False, ("FAILED", "blind: why")),
        ([("ok", 0), ("ok", 1)], 40, False, ("FAILED", "its data began, and then stopped")),
    ],
)
def test_a_sensor_passes_only_on_data_that_lasts(heard, now_s, settled, verdict):
    evidence = Evidence()
    for health, time_s in heard:
        evidence.hear(health, "why", time_s)
    assert (evidence.is_settled(now_s), evidence.verdict(now_s, "silent")) == (settled, verdict)


def test_a_name_that_the_terminal_cannot_spell_is_printed_escaped(tmp_path):
    cells = [
        {"id": "A-1", "unit": "Süd", "sensors": [{"id": "wall", "kind": "external", "sensor": "doppler"}]}
    ]
    site = tomli_w.dumps({"site": {"name": "Wing"}, "cells": cells})
    (tmp_path / "site.toml").write_text(site, encoding="utf-8")

    done = cellwatch("check", tmp_path / "site.toml", env=os.environ | {"PYTHONIOENCODING": "ascii"})

    assert "S\\xfcd" in done.stdout
    assert "Traceback" not in done.stderr
