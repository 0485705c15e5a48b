"""`calibrate`, `evaluate` on a site's own folder, `analyze --plot`, and progress. All data is simulated."""

import json

import numpy as np
import pytest

from cellwatch.analysis.chart import Envelope
from cellwatch.cli.progress import progress
from cellwatch.sensors import get
from ingest.files.recording import ReadOptions, to_frames
from ingest.framer import Framer
from processors.agents.stages import SensorStage
from schemas.errors import InputError
from schemas.records import Features
from tests.cellwatch.archive.past import command, site_in

HEADER = "file,start_s,end_s,quantity,value\n"


@pytest.fixture(scope="module")
def scenes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenes")
    for scene in ("empty", "sleeper", "arrest"):
        get("doppler").simulator.write(scene, 1, 120, folder / f"{scene}.csv")
    return folder


def calibrate(scenes, out, empty="empty.csv", quiet="sleeper.csv@0:10-1:50"):
    return command(
        "calibrate", "--sensor", "doppler", "--empty", scenes / empty, "--quiet", scenes / quiet, "--out", out
    )


def test_a_calibration_reaches_the_worker_and_replaces_what_it_had_learned(scenes, tmp_path):
    assert calibrate(scenes, tmp_path / "wall.json").exit_code == 0
    made = json.loads((tmp_path / "wall.json").read_text())
    assert (made["report"]["empty"]["life_percent"], made["report"]["quiet"]["life_percent"]) == (0, 100)
    assert made["report"]["auc"] > 0.99

    def usual_breath(table, **more):
        """What a worker that starts on an empty room takes a breath to be."""
        sensor = {"id": "wall", "kind": "external", "sensor": "doppler"} | more
        stage = SensorStage(site_in(tmp_path, [{"id": "A", "sensors": [sensor]}]).plans(), table)
        frames = to_frames(
            get("doppler").read(scenes / "empty.csv", ReadOptions()), Framer("A", "wall", "doppler"), 0, 5
        )
        outputs = (out for frame in frames for out in stage.handle(frame, 0, frame.time_us))
        return next(o.values["usual_breath"] for o in outputs if isinstance(o, Features) and o.time_us > 40e6)

    assert usual_breath(table := {}) == 0
    assert table
    assert usual_breath(table, calibration="wall.json") == pytest.approx(made["memory"]["usual_breath"])
    with pytest.raises(InputError, match="made for doppler with method default, not pir"):
        usual_breath({}, calibration="wall.json", sensor="pir")
    for damage, cause in (
        ({"version": 2}, "later release"),
        ({"memory": {"usual_breath": {"x": 1}}}, "damaged"),
    ):
        (tmp_path / "wall.json").write_text(json.dumps(made | damage))
        with pytest.raises(InputError, match=cause):
            command(
                "analyze",
                scenes / "empty.csv",
                "--sensor",
                "doppler",
                "--calibration",
                tmp_path / "wall.json",
            )


def test_a_calibration_does_not_expect_the_person_that_it_last_saw(tmp_path):
    for scene in ("empty", "sleeper"):
        get("thermopile").simulator.write(scene, 1, 45, tmp_path / f"{scene}.csv")
    empty, made = tmp_path / "empty.csv", tmp_path / "made.json"
    command(
        "calibrate",
        "--sensor",
        "thermopile",
        "--empty",
        empty,
        "--quiet",
        tmp_path / "sleeper.csv",
        "--out",
        made,
    )
    result = command("analyze", empty, "--sensor", "thermopile", "--calibration", made, "--format", "jsonl")
    assert json.loads(result.stdout.splitlines()[-1])["state"] == "empty"


def test_stretches_that_do_not_separate_write_nothing(scenes, tmp_path):
    result = calibrate(scenes, tmp_path / "wall.json", empty="sleeper.csv", quiet="empty.csv")
    assert (result.exit_code, "Not separated" in result.stdout, list(tmp_path.iterdir())) == (1, True, [])


@pytest.mark.parametrize(
    ("quiet", "cause"),
    [
        ("sleeper.csv@100-200", "holds 20 s of samples"),
        ("sleeper.csv@50-40", "must end after"),
        ("empty.csv@0-60", "marked both"),
        ("nowhere", "neither a file nor a stretch"),
    ],
)
def test_bad_marks_are_named(scenes, tmp_path, quiet, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(scenes, tmp_path / "wall.json", quiet=quiet)


def scores(folder, truth):
    (folder / "truth.csv").write_text(HEADER + truth)
    result = command(
        "evaluate", folder, "--sensor", "doppler", "--method", "default", "--format", "jsonl", "--simulated"
    )
    return {
        score["measure"]: score["values"]["default"] for score in map(json.loads, result.stdout.splitlines())
    }


def test_a_sites_own_folder_is_scored_against_its_truth(scenes):
    right = scores(scenes, "arrest.csv,35,120,state,breath_hold\nsleeper.csv,20,120,state,Still\n")
    assert (
        right["no_breathing alarms: missed, of 1"] == right["no_breathing or convulsion alarms: false"] == 0
    )
    assert 38 <= right["no_breathing alarms: median s from the onset"] <= 52
    assert right["still: % of those right"] == 100
    wrong = scores(
        scenes,
        "arrest.csv,0,120,state,still\nsleeper.csv,20,120,state,breath_hold\nsleeper.csv,40,120,breathing_bpm,60\n",
    )
    assert (
        wrong["no_breathing alarms: missed, of 1"] == wrong["no_breathing or convulsion alarms: false"] == 1
    )
    assert wrong["breathing: mean error, a minute"] > 35


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("gone.csv,0,9,state,still", "row 1: there is no file"),
        ("empty.csv,9,0,state,still", "end_s greater"),
        ("empty.csv,0,9,state,asleep", "unknown state"),
        ("empty.csv,0,9,heart_bpm,fast", "not a rate"),
    ],
)
def test_a_wrong_truth_is_named(scenes, row, cause):
    with pytest.raises(InputError, match=cause):
        scores(scenes, row)


def test_the_plot_shows_the_alarm_and_changes_no_result(scenes, tmp_path):
    analyze = ("analyze", scenes / "arrest.csv", "--sensor", "doppler")
    assert command(*analyze, "--plot", tmp_path / "a.svg").stdout == command(*analyze).stdout
    picture = (tmp_path / "a.svg").read_text()
    assert [
        label for label in ("ch0", "waveform", "concern", "no_breathing alarm") if label not in picture
    ] == []
    for name, cause in (("a.bmp", "must end in"), ("no/a.png", "does not exist")):
        with pytest.raises(InputError, match=cause):
            command(*analyze, "--plot", tmp_path / name)


def test_one_second_in_ten_days_is_still_drawn():
    envelope = Envelope(1.0)
    envelope.add(1000.5, 7)
    envelope.add(np.array([864_000.0]), np.array([np.inf]))
    ((start_s, length_s),) = envelope.spans()
    assert start_s <= 1000.5 < start_s + length_s <= 1300
    assert np.nanmax(envelope.high) == 7


def test_only_long_work_shows_progress_and_never_on_standard_output(capsys):
    with progress("Analysing", iter([0, 1, 10, 11]).__next__) as tell:
        for done_s in (100, 4000, 4400):
            tell(done_s)
    assert capsys.readouterr() == ("", "Analysing: 1:06:40 done, at 400 times real time\n")
