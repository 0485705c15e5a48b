import json

import pytest
from typer.testing import CliRunner

from cellwatch.analysis.seconds import seconds_of
from cellwatch.cli import build_app
from cellwatch.simulator.fmcw.device import FmcwSimulator
from cellwatch.simulator.fmcw.suite import Suite
from cellwatch.simulator.seeds import generator
from ingest.files import fmcw
from ingest.files.recording import ReadOptions
from processors.fmcw.methods import METHODS
from processors.fmcw.room.fuzzy import density_percent, label
from processors.processor import Setup
from schemas.errors import InputError

WALLS_M = Suite(generator("showing", 1), 90).walls_m.tolist()


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    FmcwSimulator().write("rooms", 1, 90, path := tmp_path_factory.mktemp("survey") / "walk.wav")
    return path


def survey(*arguments):
    return CliRunner().invoke(build_app(), ["survey", *map(str, arguments)], catch_exceptions=False).stdout


def test_every_wall_is_found_confirmed_and_drawn(walk, tmp_path):
    found = json.loads(survey(walk, "--format", "json", "--plot", tmp_path / "walls.svg"))

    assert [wall["range_m"] for wall in found["walls"] if wall["confirmed"]] == pytest.approx(
        WALLS_M, abs=0.15
    )
    assert f"wall {found['walls'][0]['range_m']:.2f} m" in (tmp_path / "walls.svg").read_text()


def test_the_published_method_finds_the_first_wall(walk):
    (wall,) = json.loads(survey(walk, "--method", "published", "--format", "json"))["walls"]

    assert wall["range_m"] == pytest.approx(WALLS_M[0], abs=0.15)


def test_without_a_walk_nothing_is_confirmed(tmp_path):
    FmcwSimulator().write("sleeper", 1, 12, tmp_path / "still.wav")

    assert "not confirmed" in survey(tmp_path / "still.wav")


@pytest.mark.parametrize("method", ["room", "published-room"])
def test_activity_follows_the_walker_and_says_nothing_of_a_life(walk, method):
    processor = METHODS[method](Setup({"walls_m": WALLS_M}))
    readings = [processor.step(second) for second in seconds_of(fmcw.read(walk, ReadOptions()))]
    early = readings[25].features

    assert 30 < early["activity_mean/1"] < 70
    assert early["activity_mean/2"] < early["activity_mean/1"] / 2
    assert readings[-1].features[f"activity/{len(WALLS_M)}"] > 0
    assert {(reading.state, reading.sees_breathing) for reading in readings} == {("unknown", False)}


def test_the_published_rules():
    assert [label(density_percent(*point)) for point in ((0, -10), (0.5, 0), (-0.5, 10), (2, 30))] == [
        "low",
        "moderate",
        "moderate",
        "high",
    ]


def test_the_calculator_and_wrong_options():
    assert json.loads(survey("--performance", "--bandwidth-mhz", 1750, "--format", "json"))[
        "range_resolution_m"
    ] == pytest.approx(0.0857, abs=1e-4)
    with pytest.raises(InputError, match="either a recording or --performance"):
        survey()
    with pytest.raises(InputError, match="--bandwidth-mhz"):
        survey("--performance", "--bandwidth-mhz", 0)
