"""The main job on real Apache Kafka: from a radar or a recording to a signed webhook call."""

import json
import signal

import pytest
from prometheus_client.parser import text_string_to_metric_families

from cellwatch.simulator.doppler.unit import DopplerSimulator
from schemas import topics
from tests import needs
from tests.live import LiveSite, cellwatch, wait_until

pytestmark = pytest.mark.live

EXTERNAL = [{"id": "file", "kind": "external", "sensor": "doppler"}]


def start(site):
    unit = site.background.enter(DopplerSimulator().serve("arrest", 6, "rcr-http", 0))
    cells = [{"id": name, "sensors": EXTERNAL} for name in ("paced", "empty", "held", "unheard")]
    site.start([*cells, {"id": "unit", "profile": "high", "sensors": [{"id": "wall"} | unit]}])
    return site


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """For tests that each have a cell of their own, and change nothing else."""
    site = LiveSite(tmp_path_factory.mktemp("site"))
    try:
        yield start(site)
    finally:
        site.close()


def replay(site, name, cell, folder="paced-28ghz"):
    path = needs.recordings(folder) / "iq" / name
    done = cellwatch("replay", path, "--site", site.file, "--into", cell, "--speed", 100)
    assert done.returncode == 0, done.stderr
    return path


def test_a_real_recording_gives_the_same_through_kafka_as_in_analyze(site):
    path = replay(site, "paced_18bpm_trial1.csv", "paced")
    rows = [
        json.loads(line)
        for line in cellwatch("analyze", path, "--sensor", "doppler", "--format", "jsonl").stdout.splitlines()
    ]

    def every_second(topic):
        records = list({record.time_us: record for record in site.records(topic, "paced")}.values())
        return len(records) == len(rows) and records

    states, rates = (
        wait_until(lambda t=topic: every_second(t), topic.name) for topic in (topics.STATES, topics.RATES)
    )
    assert len(rows) == 120
    assert [state.state for state in states] == [row["state"] for row in rows]
    assert [rate.breathing_bpm or 0 for rate in rates] == pytest.approx(
        [row["breathing_bpm"] or 0 for row in rows], abs=0.006
    )
    assert wait_until(lambda: site.records(topics.FEATURES, "paced"), "features")[-1].cell == "paced"


def test_a_real_breath_hold_at_60_ghz_shows_in_the_states_on_kafka(site):
    """The authors marked the hold from 22.9 s to 36.2 s."""
    replay(site, "p013_sitting_rest.csv", "held", "fmcw-60ghz-holds")

    def every_second():
        states = {state.time_us: state.state for state in site.records(topics.STATES, "held")}
        return len(states) >= 59 and list(states.values())

    states = wait_until(every_second, "the states")
    assert (set(states[10:23]), set(states[33:36]), set(states[42:])) == ({"still"}, {"concern"}, {"still"})
    assert not site.raised("held", "no_breathing")


def test_the_real_empty_scene_ends_in_a_signed_webhook_call(site):
    replay(site, "empty_trial1.csv", "empty")

    (alarm,) = wait_until(lambda: site.raised("empty", "no_breathing"), "the call")
    assert (alarm["priority"], alarm["life"]) == ("high", True)


def test_an_arrest_before_a_unit_polled_over_http_does_too(site):
    (alarm,) = wait_until(lambda: site.raised("unit", "no_breathing"), "the call")

    printed = cellwatch(
        "tail", "alarms", "--site", site.file, "--from-beginning", "--cell", "unit", "--count", 1
    )
    assert json.loads(printed.stdout)["cell"] == "unit"
    wait_until(lambda: alarm["id"] in {alert.alarm_id for alert in site.records(topics.ALERTS)}, "the alert")


def test_a_sensor_that_was_never_heard_is_not_monitored_and_prometheus_is_told(site):
    wait_until(lambda: site.raised("unheard", "not_monitored"), "the call")

    samples = [
        sample
        for family in text_string_to_metric_families(site.get("/metrics")[1])
        for sample in family.samples
    ]
    levels = {
        s.labels["level"]
        for s in samples
        if s.name == "cellwatch_cell_level" and s.labels["cell"] == "unheard" and s.value
    }
    assert levels == {"not_monitored"}
    assert not [s for s in samples if s.name == "cellwatch_breathing_bpm" and s.labels["cell"] == "unheard"]


def test_cells_change_without_a_restart_and_a_wrong_file_changes_nothing(live_site):
    site = start(live_site)

    def streams():
        return {frame.stream for frame in site.records(topics.frames("doppler"), "unit")}

    wait_until(lambda: site.raised("unit", "no_breathing"), "an alarm that must outlast the change")
    before, streams_before = site.file.read_text(), wait_until(streams, "frames")
    site.file.write_text(before + "\n[[cells]]\nid = 7\n")
    wait_until(lambda: "the site file is ignored" in site.log.read_text(), "the complaint")

    unit = site.background.enter(DopplerSimulator().serve("sleeper", 1, "rcr-http", 0))
    cells = [*site.cells[1:], {"id": "new", "sensors": [{"id": "wall"} | unit]}]
    cells[0] = cells[0] | {"profile": "infant"}
    site.rewrite(cells)

    wait_until(
        lambda: any(counter.level == "well" for counter in site.records(topics.COUNTERS, "new")),
        "the new cell",
    )
    wait_until(
        lambda: 'cell="new"' in (text := site.get("/metrics")[1]) and 'cell="paced"' not in text, "metrics"
    )
    wait_until(lambda: site.records(topics.COUNTERS, "empty")[-1].profile == "infant", "the changed cell")
    assert streams() == streams_before
    assert len(site.raised("unit", "no_breathing")) == 1


def test_sigterm_stops_everything_cleanly(live_site):
    site = start(live_site)
    assert cellwatch("alive", site.file).returncode == 0
    site.process.send_signal(signal.SIGTERM)

    assert site.process.wait(60) == 0
    assert cellwatch("alive", site.file).returncode == 1
    assert "Traceback" not in site.log.read_text()
