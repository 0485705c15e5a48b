"""Black boxes of every kind of sensor, and of several in one cell. Each starts in mid-stream, as a real one does."""

import json
import zipfile
from dataclasses import replace

import pytest

from cellwatch.archive.box import unpack
from cellwatch.archive.timeline import rows
from cellwatch.sensors import get
from ingest.files.recording import ReadOptions, to_frames
from ingest.framer import Framer
from processors.agents.stages import CellStage, SensorStage
from schemas.errors import InputError
from schemas.records import SECOND_US, Alarm, Command, Counter, State
from tests.cellwatch.archive.past import START_US, command, record, site_in

_MISSED_US = 3 * SECOND_US  # the archive lacks this much of what the worker saw


def external(kind, **keys):
    return {"id": kind, "kind": "external", "sensor": kind} | keys


def boxed(folder, tables, scene, length_s, orders=()):
    """Plays a scene to the workers' stages, archives it, and returns the life alarm and its exported box."""
    site, frames = site_in(folder, [{"id": "B", "profile": "high", "sensors": tables}]), []
    for number, kind in enumerate(table["sensor"] for table in tables):
        path = folder / f"{kind}.{'bin' if kind == 'fmcw' else 'csv'}"
        get(kind).simulator.write(scene, 1, length_s, path)
        blocks = get(kind).read(path, ReadOptions())
        frames += to_frames(blocks, Framer("B", kind, kind), START_US + number * 400_000, frame_s=0.7)
    sensors, cell = SensorStage(site.plans(), {}), CellStage(site.plans(), {}, lambda _: 0)
    records = [out for order in orders for out in (order, *cell.handle(order, 0, START_US))]
    for frame in sorted((frame for frame in frames if frame.samples), key=lambda frame: frame.time_us):
        records += [frame, *(outputs := sensors.handle(frame, 0, frame.time_us))]
        for state in (output for output in outputs if isinstance(output, State)):
            records += cell.handle(state, 0, frame.time_us + SECOND_US)
    alarm = next(r for r in records if isinstance(r, Alarm) and r.life)
    record(site, [r for r in records if r.time_us > START_US + _MISSED_US])
    command("archive", "export", alarm.id, "--out", folder / "box.zip", "--site", folder / "site.toml")
    return alarm, folder / "box.zip"


@pytest.mark.parametrize(
    ("table", "scene", "kind"),
    [
        (external("fmcw", out_of_bed_s=10), "bed-exit", "out_of_bed"),
        (external("rfid"), "arrest", "no_breathing"),
        (external("pir"), "arrest", "no_breathing"),
        (external("thermopile"), "convulsion", "convulsion"),
        (external("camera"), "racing", "heart_rate"),
    ],
    ids=lambda value: value["id"] if isinstance(value, dict) else value,
)
def test_analyze_finds_each_sensors_alarm_again(tmp_path, table, scene, kind):
    alarm, box = boxed(tmp_path, [table], scene, 65)
    again = [json.loads(line) for line in command("analyze", box, "--format", "jsonl").stdout.splitlines()]
    first = next(row for row in again if row["alarms"])
    assert [alarm.kind] == first["alarms"] == [kind]
    later_s = first["t"] - (alarm.raised_us - unpack(box).start_us) / SECOND_US
    # The racing pulse is there from the first sample, so its count starts about as late as the box does.
    assert later_s == pytest.approx(4 if kind == "heart_rate" else 0, abs=2)
    assert f"{kind.replace('_', ' ')} in B" in zipfile.ZipFile(box).read("report.html").decode()


def test_a_box_of_two_sensors_keeps_the_vacancy_that_stood_before_it(tmp_path):
    """Neither sees anyone, but staff had set the cell vacant for its first 60 s."""
    order = Command(cell="B", action="confirm_vacant", time_us=START_US, until_us=START_US + 60 * SECOND_US)
    alarm, box = boxed(tmp_path, [external("doppler"), external("thermopile")], "empty", 90, [order])
    assert alarm.raised_us - START_US > 75 * SECOND_US
    assert "raises it in the same second" in command("analyze", box).stdout


def test_counters_that_slip_past_a_row_show_no_gap_but_a_lost_second_does(tmp_path):
    _, box = boxed(tmp_path, [external("pir")], "arrest", 60)
    records = unpack(box).records
    chosen = [r for r in records if isinstance(r, Counter)][20]

    def unknown(records):
        return sum(row.state == "unknown" for row in rows(records, START_US))

    late = [replace(r, time_us=r.time_us + 400_000) if r is chosen else r for r in records]
    assert unknown(late) == unknown(records) == unknown(r for r in records if r is not chosen) - 1


def test_replay_names_the_settings_that_differ_from_the_box(tmp_path):
    def setup(**keys):
        cells = [{"id": "B", "sensors": [external("fmcw", **keys)]}]
        return site_in(tmp_path, cells).setups()["B"].sensors["fmcw"]

    own = setup(out_of_bed_s=20, bed={"distance_m": 2})
    recorded = type(own).model_validate_json(own.model_dump_json())
    assert list(recorded.differences(own)) == []
    assert list(recorded.differences(setup(bed={"distance_m": 2}, method="published"))) == [
        'method = "default", but it is "published"',
        "out_of_bed_s = 20.0, but it is 600",
    ]
    with pytest.raises(InputError, match="out_of_bed_s"):
        site_in(tmp_path, [{"id": "B", "sensors": [external("pir", out_of_bed_s=20)]}])
