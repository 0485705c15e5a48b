"""The offline commands, as a user runs them."""

import json

import pytest
from typer.testing import CliRunner

from cellwatch.cli import build_app
from tests.live import cellwatch


def printed(*arguments):
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def arrest(tmp_path_factory):
    path = tmp_path_factory.mktemp("recordings") / "arrest.csv"
    printed("simulate", "arrest", "--seed", 6, "--duration", 90, "--out", path)
    return path


def test_analyze_gives_an_object_for_each_second(arrest):
    rows = [
        json.loads(line)
        for line in printed(
            "analyze", arrest, "--sensor", "doppler", "--format", "jsonl", "--profile", "high"
        ).splitlines()
    ]

    assert [row["t"] for row in rows] == list(range(1, 91))
    assert (rows[29]["state"], rows[29]["alarms"], rows[29]["breathing_bpm"] > 0) == ("still", [], True)
    assert (rows[60]["state"], rows[60]["alarms"], rows[60]["breathing_bpm"]) == (
        "concern",
        ["no_breathing"],
        None,
    )


def test_analyze_sums_up_for_a_person(arrest):
    assert "no_breathing from 1:" in printed("analyze", arrest, "--sensor", "doppler")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["analyze", "gone.csv", "--sensor", "doppler"], "gone.csv: cannot be read"),
        (["run", "gone.toml"], "gone.toml: cannot be read"),
    ],
)
def test_bad_input_is_status_2_and_one_line(tmp_path, arguments, words):
    done = cellwatch(*arguments, cwd=tmp_path)

    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr


def test_evaluate_marks_simulated_figures_as_such():
    lines = printed(
        "evaluate", "--sensor", "doppler", "--method", "convulsions", "--scale", 0.01, "--format", "jsonl"
    )

    assert {json.loads(line)["data"] for line in lines.splitlines()} == {"simulated"}
