"""Stores what a release writes, from simulated data, and lists what it offers. It takes a few minutes.

RELEASE/.venv/bin/python tests/released/record.py tests/released/COMMIT
"""

import base64
import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import surface
import tomli_w
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

import processors

PASSWORD = "a password for the samples"
# A scene at rest; one with nobody to see, and from when; and the seconds of the first that the site is given.
SCENES = {
    "doppler": ("sleeper", "empty", 0, 25),
    "pir": ("sleeper", "empty", 0, 25),
    "thermopile": ("sleeper", "empty", 0, 25),
    "rfid": ("sleeper", "band-off", 45, 25),
    "camera": ("resting", "turned-away", 45, 25),
    "fmcw": ("sleeper", "bed-exit", 50, 25),
}
MODELS = {
    "doppler.json": "doppler/published.json",
    "fmcw.json": "fmcw/published.json",
    "pir.npz": "infrared/published/pir.npz",
    "thermopile.npz": "infrared/published/thermopile.npz",
}
COMMAND = [sys.executable, "-P", "-m", "cellwatch"]


def cellwatch(*arguments, typed=None):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, input=typed, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


@contextmanager
def running(*arguments):
    with subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def until(condition):
    for _ in range(600):
        with suppress(OSError):
            if value := condition():
                return value
        time.sleep(0.5)
    raise TimeoutError


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def record_calibrations(out):
    (out / "calibrations").mkdir()
    for sensor, (rest, nobody, from_s, _) in SCENES.items():
        for scene, seconds in ((rest, 70), (nobody, from_s + 50)):
            cellwatch("simulate", scene, "--sensor", sensor, "--duration", seconds, "--out", f"{scene}.csv")
        marks = ["--empty", f"{nobody}.csv@{from_s}-{from_s + 50}", "--quiet", f"{rest}.csv"]
        cellwatch("calibrate", "--sensor", sensor, *marks, "--out", out / "calibrations" / f"{sensor}.json")


def write_site(port, unit_port=None):
    cells = [
        {"id": sensor, "unit": "A wing", "sensors": [{"id": "s", "kind": "external", "sensor": sensor}]}
        for sensor in SCENES
    ]
    arrest = (
        {"kind": "rcr-http", "url": f"http://127.0.0.1:{unit_port}/"} if unit_port else cells[0]["sensors"][0]
    )
    site = {
        "site": {"name": "Sample wing"},
        "web": {"listen": f"127.0.0.1:{port}"},
        "kafka": {"partitions": 1},
        "cells": [*cells, {"id": "arrest", "unit": "A wing", "sensors": [arrest | {"id": "s"}]}],
        "routes": [{"name": "away", "kind": "alertmanager", "url": f"http://127.0.0.1:{free_port()}"}],
        "archive": {"secret_file": "archive.key", "min_free_gb": 0},
    }
    Path("site.toml").write_text(tomli_w.dumps(site))


def record_site(out):
    """An acknowledged arrest, a profile, a vacancy, a shelf, and alerts that wait for a route."""
    write_site(port := free_port())
    Path("archive.key").write_text(cellwatch("archive", "key"))
    cellwatch("users", "add", "night-1", typed=PASSWORD)
    token = cellwatch("tokens", "add", "samples", "--role", "admin")

    def call(path, body=None, method="GET"):
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"http://127.0.0.1:{port}{path}", data, headers, method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as answer:
            text = answer.read().decode()
        return json.loads(text or "{}") if path.startswith("/api") else text

    def open_alarms(kind):
        return [alarm["id"] for alarm in call("/api/v1/alarms")["alarms"] if alarm["kind"] == kind]

    cellwatch("simulate", "arrest", "--duration", 65, "--out", "arrest.csv")
    with running("run", "site.toml"):
        until(lambda: call("/readyz"))
        call("/api/v1/cells/arrest/profile", {"profile": "high", "reason": "a sample"}, "PUT")
        metrics = ""
        for sensor, (rest, _, _, seconds) in SCENES.items():
            cellwatch("simulate", rest, "--sensor", sensor, "--duration", seconds, "--out", "rest.csv")
            cellwatch("replay", "rest.csv", "--into", sensor, "--speed", 5)
            metrics += call("/metrics")
        cellwatch("replay", "arrest.csv", "--into", "arrest", "--speed", 5)
        (alarm,) = until(lambda: open_alarms("no_breathing"))
        call(f"/api/v1/alarms/{alarm}/acknowledge", {}, "POST")
        call(
            f"/api/v1/alarms/{until(lambda: open_alarms('route_down'))[0]}/shelf",
            {"reason": "a sample"},
            "PUT",
        )
        call("/api/v1/cells/pir/occupancy", {"occupied": False, "reason": "a sample"}, "PUT")
        call("/api/v1/cells/rfid/checks", {"note": "a sample"}, "POST")
        time.sleep(10)
        offered = surface.of_this_version(call("/api/v1/openapi.json"), metrics + call("/metrics"))
        (out / "surface.json").write_text(json.dumps(offered, indent=0) + "\n")
        cellwatch("archive", "export", alarm, "--out", out / "black-box.zip")
        record_topics(out)
        alarms = {alarm["id"]: alarm["state"] for alarm in call("/api/v1/alarms")["alarms"]}
        waiting = next(
            route["queued"] for route in call("/api/v1/routes")["routes"] if route["name"] == "away"
        )
    return {"password": PASSWORD, "token": token, "arrest": alarm, "alarms": alarms, "waiting": waiting}


def record_topics(out):
    """The last record of each key of each topic."""
    consumer = Consumer({"bootstrap.servers": Path("var/broker.address").read_text(), "group.id": "samples"})
    with closing(consumer):
        names = [name for name in consumer.list_topics(timeout=30).topics if name.startswith("cellwatch.")]
        consumer.assign([TopicPartition(name, 0, OFFSET_BEGINNING) for name in names])
        last = {(each.topic(), each.key().decode()): each.value() for each in consumer.consume(10**5, 10)}
    lines = [
        json.dumps({"topic": topic, "key": key, "value": base64.b64encode(value).decode()}) + "\n"
        for (topic, key), value in sorted(last.items())
    ]
    (out / "topics.jsonl").write_text("".join(lines))


def record_spool():
    write_site(free_port(), unit_port := free_port())
    with ExitStack() as stack:
        stack.enter_context(running("simulate", "sleeper", "--port", unit_port))
        stack.enter_context(running("run", "site.toml", "--role", "ingest"))
        shutil.rmtree("var/spool", ignore_errors=True)
        until(lambda: sum(path.stat().st_size for path in Path("var/spool").iterdir()) > 3000)


def count_stored():
    """As the release itself reads them."""
    from cellwatch.archive.cipher import Keys
    from cellwatch.archive.store import Store
    from ingest.spool import Spool

    store, spool = (
        Store(Path("var/archive"), Keys.parse(Path("archive.key").read_text())),
        Spool(Path("var/spool"), 0),
    )
    archived = [
        record for path in store.folder.glob("hours/*/*") for record in store.read_file(path, sys.exit)
    ]
    with closing(sqlite3.connect("var/night.sqlite")) as night:
        minutes = night.execute("SELECT count(*) FROM minutes").fetchone()[0]
    return {
        "journal": cellwatch("journal", "show").splitlines(),
        "archived": Counter(type(record).__name__ for record in archived),
        "spooled": sum(1 for path in spool.files() for _ in spool.read(path)),
        "minutes": minutes,
    }


def main(out):
    out.mkdir()
    (out / "models").mkdir()
    for name, shipped in MODELS.items():  # as `cellwatch train` wrote them
        shutil.copy(Path(processors.__file__).parent / shipped, out / "models" / name)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["LOGNAME"] = "operator"  # the journal names whoever runs a command
        record_calibrations(out)
        facts = record_site(out) | {"time_us": time.time_ns() // 1000}
        (out / "site").mkdir()
        for name in ("site.toml", "archive.key"):
            shutil.copy(name, out / "site")
        record_spool()
        for path in Path("var/archive").glob(
            "hours/*/*.fmcw-*.signal.*"
        ):  # larger than all the rest together
            path.unlink()
        facts |= count_stored()
        left_out = shutil.ignore_patterns("kafka", "run", "broker.*", "*-shm", "*-wal")
        shutil.copytree("var", out / "site" / "data", ignore=left_out)
    (out / "facts.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
