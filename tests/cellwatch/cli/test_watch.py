"""`cellwatch watch`: from a port to a site file, and from there to an alert."""

import asyncio
import json
import subprocess
import termios
import tomllib
from contextlib import ExitStack, closing

import numpy as np
import pytest

from cellwatch import sensors
from cellwatch.runtime import processes
from cellwatch.simulator.modules import packets
from cellwatch.simulator.server import in_background
from cellwatch.simulator.terminal import pseudo_terminal
from cellwatch.watch import finder, screen
from cellwatch.watch.device import config_of
from cellwatch.watch.session import Session
from ingest.files.recording import ReadOptions, to_frames
from ingest.framer import Framer
from schemas import topics
from schemas.errors import InputError
from schemas.records import now_us
from tests.live import Background, wait_until
from tests.mosquitto import USERNAME, Mosquitto

pytestmark = pytest.mark.live


@pytest.mark.parametrize(
    ("sensor", "served", "found"),
    [
        ("doppler", "mr60bha2", "mr60bha2"),
        ("doppler", "ld6002", "mr60bha2"),  # the same frames, and a pseudo-terminal takes any baud rate
        ("doppler", "ti-phase", "ti-mmwave"),
        ("fmcw", "a121", "a121"),
        ("presence", "ld2410", "ld2410"),
        ("presence", "c1001", "c1001"),
        ("thermopile", "thermopile-serial", "thermopile-serial"),
        ("pir", "pir-serial", "pir-serial"),
    ],
)
async def test_it_finds_what_is_on_the_port(monkeypatch, sensor, served, found):
    monkeypatch.setattr(finder, "_FIRST_S", 60)
    simulator = sensors.get(sensor).simulator
    async with simulator.serve(next(iter(simulator.scenes)), 1, served, 0) as table:
        assert (await finder.find(table["port"], finder.BAUDS)).kind == found


async def test_it_tries_each_baud_rate_and_names_what_it_tried(monkeypatch):
    monkeypatch.setattr(finder, "_FIRST_S", 1)

    async def send(terminal):
        while True:
            is_right = termios.tcgetattr(terminal.descriptor)[4] == termios.B921600
            terminal.send(packets.ti_packet(1, 8, np.arange(3.0), 0) * 4 if is_right else b"\xfe\x80\0" * 30)
            await asyncio.sleep(0.05)

    with pseudo_terminal() as terminal:
        async with in_background(send(terminal)):
            assert await finder.find(str(terminal.path), [115_200, *[921_600] * 9]) == ("ti-mmwave", 921_600)
    with pseudo_terminal() as terminal, pytest.raises(InputError, match="nothing comes at 9600 baud"):
        await finder.find(str(terminal.path), [9600])


def test_the_screen_follows_a_sleeper_and_then_a_silent_port(tmp_path):
    doppler = sensors.get("doppler")
    doppler.simulator.write("sleeper", 1, 40, tmp_path / "a.bin")
    session = Session(config_of({"id": "s", "kind": "mr60bha2", "port": "/dev/null"}), "standard", 0)
    for frame in to_frames(
        doppler.read(tmp_path / "a.bin", ReadOptions()), Framer("watched", "s", "doppler"), 0, 1
    ):
        session.push(frame, frame.time_us)
    assert screen.status(session, 40 * 10**6).startswith("0:40  well  still  breathing 1")
    top, *_, bottom = screen.plot(session.waveform(40 * 10**6, 120))
    assert 0 < len(top.replace(" ", "")) < 60 < len(bottom.replace(" ", ""))
    for second in range(41, 75):
        session.tick(second * 10**6)
    assert screen.alarm_lines(session)[0].startswith("ALARM not_monitored")
    assert not "".join(screen.plot(session.waveform(75 * 10**6, 120))).strip()


def cellwatch(*arguments):
    return subprocess.run(
        processes.cellwatch_command(*arguments), capture_output=True, text=True, timeout=200
    )


def test_a_missing_port_is_named_and_a_recording_is_never_overwritten(tmp_path):
    done = cellwatch("watch", tmp_path / "tty")
    assert (done.returncode, "tty: unplugged, or no such device" in done.stderr) == (2, True)
    done = cellwatch("watch", tmp_path / "tty", "--record", tmp_path)
    assert (done.returncode, "exists already" in done.stderr) == (2, True)


@pytest.mark.paced
@pytest.mark.timeout(500)
def test_an_mr60bha2_goes_from_watch_to_a_site_file_to_an_alert(live_site, tmp_path):
    """The alert also goes out by MQTT, and the cell's door is heard."""
    doppler, port, bodies = sensors.get("doppler"), processes.free_port(), []
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(tmp_path).running())

        async def listen():
            async with broker.client() as client:
                await client.subscribe("cellwatch/alerts")
                async for message in client.messages:
                    bodies.append(json.loads(message.payload))

        async def open_the_door():
            async with broker.client() as client:
                await client.publish("door", "open", qos=1)

        stack.enter_context(closing(Background())).enter(in_background(listen()))
        with closing(Background()) as module:
            table = module.enter(doppler.simulator.serve("sleeper", 1, "mr60bha2", port))
            done = cellwatch(
                "watch", table["port"], "--duration", 8, "--profile", "high", "--record", tmp_path / "a"
            )
            assert done.returncode == 0, done.stderr
            assert next(doppler.read(tmp_path / "a", ReadOptions())).channels == ("phase_rad",)
            (cell,) = tomllib.loads(done.stdout.partition("\n0:")[0])["cells"]
            files = {"secret_file": str(broker.password_file), "ca_file": str(broker.ca_file)}
            route = {"kind": "mqtt", "broker": broker.url, "username": USERNAME} | files
            live_site.start([cell | {"door": broker.keys("door")}], routes=[route])
            wait_until(
                lambda: "well" in [c.level for c in live_site.records(topics.COUNTERS)], "a breath", 90
            )
        asyncio.run(open_the_door())
        live_site.background.enter(doppler.simulator.serve("arrest", 1, "mr60bha2", port))
        stopped_us = now_us() + 35 * 10**6
        alert = wait_until(
            lambda: [b for b in bodies if b["data"]["kind"] == "no_breathing"], "the alert", 90
        )[0]
        assert 15 < (now_us() - stopped_us) / 1e6 < 35
    assert (alert["type"], alert["data"]["cell"]) == ("alarm.raised", "A-101")
    orders = wait_until(
        lambda: [(c.action, c.actor) for c in live_site.records(topics.COMMANDS, "A-101")], "the door's order"
    )
    assert orders == [("set_occupied", "door contact")]
