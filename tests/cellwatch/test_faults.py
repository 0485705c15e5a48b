"""Faults on real Apache Kafka, each with an arrest under way in a cell of its own."""

import os
import resource
import signal
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from confluent_kafka import Producer

from cellwatch.runtime import processes
from cellwatch.simulator.doppler.scenes import story_block
from ingest.files.recording import to_frames
from ingest.framer import Framer
from schemas import topics
from schemas.records import SECOND_US, Command, now_us
from tests.arrests import assert_one_alarm_in_time, begin_arrest, cells_of_sleepers
from tests.live import LiveSite, wait_until

pytestmark = [pytest.mark.live, pytest.mark.paced, pytest.mark.timeout(400)]

CELLS = 12
# Every Python process of the site reads its wall clock through this.
SHIFTED_CLOCK = """
import pathlib, time
real, offset = time.time_ns, pathlib.Path(__file__).with_name("offset_s")
time.time_ns = lambda: real() + int(offset.read_text()) * 10**9
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    site = LiveSite(folder)
    (folder / "sitecustomize.py").write_text(SHIFTED_CLOCK)
    (folder / "offset_s").write_text("0")
    cells = [{"id": "gap", "sensors": [{"id": "file", "kind": "external", "sensor": "doppler"}]}]
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
            site.start(cells + cells_of_sleepers(site, CELLS))
        # By command, so that every test also shows that a profile outlives the faults before it.
        outbox = site.bus().outbox
        for sleeper in site.sleepers:
            outbox.send(Command(cell=sleeper.cell, action="set_profile", profile="high", time_us=now_us()))
        assert outbox.flush(20)
        yield site
    finally:
        site.close()


@pytest.fixture
def arrest(site):
    return begin_arrest(site)


@pytest.mark.parametrize("role", ["worker", "ingest", "alerting", "broker"])
def test_kill_9(site, arrest, role):
    os.kill(site.role_process_id(role), signal.SIGKILL)
    os.kill(site.role_process_id("backlog"), signal.SIGKILL)

    assert_one_alarm_in_time(site, arrest)


def test_a_frozen_worker(site, arrest):
    os.kill(site.role_process_id("worker"), signal.SIGSTOP)

    assert_one_alarm_in_time(site, arrest)
    assert "worker has made no progress" in site.log.read_text()


def test_a_worker_that_wakes_joins_its_group_before_it_judges(site, arrest):
    worker = site.role_process_id("worker")
    os.kill(worker, signal.SIGSTOP)
    time.sleep(6)
    os.kill(worker, signal.SIGCONT)

    assert_one_alarm_in_time(site, arrest)
    assert "judging nothing until it has joined its group again" in site.log.read_text()


def test_a_worker_added_and_taken_away(site, arrest):
    added = site.spawn("run", site.file, "--role", "worker")
    try:
        assert_one_alarm_in_time(site, arrest)
    finally:
        processes.stop([added], 15)


def test_a_broker_away_for_a_minute(site, arrest):
    broker, calls = site.role_process_id("broker"), len(site.calls)
    os.kill(broker, signal.SIGSTOP)
    try:
        time.sleep(60)
        told = [
            call["data"]
            for call in site.calls[calls:]
            if call["type"] == "alarm.raised" and not call["data"]["life"]
        ]
        metrics = site.get("/metrics")[1]
    finally:
        os.kill(broker, signal.SIGCONT)

    assert_one_alarm_in_time(site, arrest, bus_back_s=time.monotonic())
    assert any(arrest.cell in data["cells"] for data in told)
    assert f'cellwatch_cell_level{{cell="{arrest.cell}",level="not_monitored"}} 1' in metrics


def test_duplicated_late_and_unreadable_records(site, arrest):
    bus, frames = site.bus(), topics.frames("doppler")
    wait_until(lambda: site.records(frames) and site.records(topics.STATES), "records to repeat")
    breathing = [*site.records(frames, arrest.cell)[-12:], *site.records(topics.STATES, arrest.cell)[-40:]]
    for record in [*breathing, *reversed(breathing), replace(breathing[0], sequence=0, samples=b"x")]:
        bus.outbox.send(record)
    junk = Producer(bus.cluster.settings())
    for topic in (frames, topics.STATES, topics.COMMANDS, topics.ALARMS):
        junk.produce(topic.name, b"\xc3\x01junk", arrest.cell)
    assert bus.outbox.flush(10)
    assert not junk.flush(10)

    assert_one_alarm_in_time(site, arrest)
    wait_until(lambda: site.records(topics.DEAD_LETTERS), "dead letters")
    letters = {
        letter.topic for letter in site.records(topics.DEAD_LETTERS) if letter.value == b"\xc3\x01junk"
    }
    assert letters == {frames.name, topics.STATES.name, topics.COMMANDS.name, topics.ALARMS.name}


def test_an_arrest_inside_a_long_outage_is_reported_afterwards(site):
    block = story_block("sleeper", 1, 200)
    during = (block.times_s > 60) & (block.times_s < 130)
    block = replace(
        block, samples=np.where(during[:, None], story_block("empty", 1, 200).samples, block.samples)
    )
    outbox = site.bus().outbox
    for frame in to_frames([block], Framer("gap", "file", "doppler"), now_us() - 3600 * SECOND_US, 3):
        outbox.send(frame)

    (alarm,) = wait_until(lambda: site.raised("gap", "no_breathing"), "the alarm")
    assert alarm["detail"].startswith("Found afterwards")
    assert not site.records(topics.STATES, "gap")


def test_a_full_disk(site, arrest):
    roles = [site.role_process_id(role) for role in ("ingest", "worker", "alerting", "backlog")]
    unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
    for role in roles:  # every write to a file now fails
        resource.prlimit(role, resource.RLIMIT_FSIZE, (1, unlimited[1]))
    try:
        assert_one_alarm_in_time(site, arrest)
        wait_until(
            lambda: any(call["data"]["kind"] == "journal_failed" for call in site.calls), "word of the disk"
        )
    finally:
        for role in roles:
            resource.prlimit(role, resource.RLIMIT_FSIZE, unlimited)


def test_a_full_disk_under_the_broker_too(site, arrest):
    def limit(size):  # the supervisor first, since what it restarts inherits its limit
        supervisor = site.process.pid
        resource.prlimit(supervisor, resource.RLIMIT_FSIZE, (size, unlimited[1]))
        for child in Path(f"/proc/{supervisor}/task/{supervisor}/children").read_text().split():
            with suppress(ProcessLookupError):
                resource.prlimit(int(child), resource.RLIMIT_FSIZE, (size, unlimited[1]))

    def is_told():
        raised = [call["data"] for call in site.calls[calls:] if call["type"] == "alarm.raised"]
        return any(arrest.cell in data["cells"] and not data["life"] for data in raised)

    unlimited, calls = resource.getrlimit(resource.RLIMIT_FSIZE), len(site.calls)
    probe = site.bus().outbox
    limit(1)
    try:
        wait_until(is_told, "word that the cell is not monitored", 40)
    finally:
        limit(unlimited[0])
    probe.send(Command(cell="gap", action="set_occupied", time_us=now_us()))
    assert probe.flush(60)

    assert_one_alarm_in_time(site, arrest, bus_back_s=time.monotonic())


def test_a_clock_that_jumps(site, arrest):
    for offset_s in (-3600, 3600):
        (site.file.parent / "offset").write_text(str(offset_s))
        (site.file.parent / "offset").replace(site.file.parent / "offset_s")
        time.sleep(8)

    assert_one_alarm_in_time(site, arrest)
