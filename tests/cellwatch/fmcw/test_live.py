"""Raw frames over TCP, and the real recording, through Apache Kafka to a webhook and a night report."""

import json

import pytest

from alerting.night import NightLog
from cellwatch import sensors
from schemas import topics
from schemas.records import iso_time, now_us
from tests import needs
from tests.live import cellwatch, wait_until


@pytest.mark.live
def test_raw_frames_reach_an_alert_and_a_night_report_and_the_real_recording_replays(live_site, tmp_path):
    recording = needs.recordings("pulsed-60ghz-bins") / "breathing_sitting_a.h5"
    needs.apache_kafka()
    simulator, started_us = sensors.get("fmcw").simulator, now_us()
    tables = {
        scene: live_site.background.enter(simulator.serve(scene, 1, "fmcw-tcp", 0))
        for scene in ("bed-exit", "arrest")
    }
    live_site.start(
        [
            {"id": "D-401", "sensors": [{"id": "ceiling"} | tables["bed-exit"] | {"out_of_bed_s": 5}]},
            {"id": "D-402", "profile": "high", "sensors": [{"id": "ceiling"} | tables["arrest"]]},
            {"id": "D-403", "sensors": [{"id": "chair", "kind": "external", "sensor": "fmcw"}]},
        ]
    )
    assert cellwatch("replay", recording, "--site", live_site.file, "--speed", "10").returncode == 0

    def real_rates():
        return [rates.breathing_bpm for rates in live_site.records(topics.RATES, "D-403")][31:37]

    wait_until(lambda: len(real_rates()) == 6, "the recording's rates")
    assert real_rates() == pytest.approx([18.5] * 6, abs=1.5)
    wait_until(lambda: live_site.raised("D-401", "out_of_bed"), "the exit's alert")
    wait_until(lambda: live_site.raised("D-402", "no_breathing"), "the arrest's alert")
    assert not live_site.raised("D-401", "no_breathing")
    assert not live_site.raised("D-402", "out_of_bed")

    def alarmed_cells():
        counters = live_site.records(topics.COUNTERS)
        return {counter.cell for counter in counters if {"out_of_bed", "no_breathing"} & set(counter.alarms)}

    wait_until(lambda: alarmed_cells() >= {"D-401", "D-402"}, "the counters that carry the alarms")
    log = NightLog(tmp_path / "var")
    for counter in live_site.records(topics.COUNTERS):
        log.observe(counter)
    log.close()

    def report(cell):
        asked = ("--site", live_site.file, "--from", iso_time(started_us), "--format", "json")
        return json.loads(cellwatch("night", cell, *asked).stdout)

    left, arrested = report("D-401"), report("D-402")
    assert (len(left["exits"]), "out_of_bed" in left["alarm_minutes"]) == (1, True)
    assert (arrested["exits"], "no_breathing" in arrested["alarm_minutes"]) == ([], True)
