import json
from datetime import datetime

import pytest
from typer.testing import CliRunner

from cellwatch import sensors
from cellwatch.cli import build_app
from cellwatch.cli.night import span
from schemas.errors import InputError


def night(*arguments):
    return CliRunner().invoke(build_app(), ["night", *map(str, arguments)], catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("start", "end", "now", "expected"),
    [
        (None, None, "10T09:00", ("09T21:00", "10T07:00")),
        (None, None, "10T02:00", ("09T21:00", "10T02:00")),
        (None, None, "10T22:00", ("10T21:00", "10T22:00")),
        ("22:30", "6:00", "10T23:00", ("09T22:30", "10T06:00")),
        ("2030-01-03", None, "10T09:00", ("03T21:00", "04T07:00")),
        ("2030-01-03T20:00", "08:00", "10T09:00", ("03T20:00", "04T08:00")),
    ],
)
def test_the_span_is_the_night_meant(start, end, now, expected):
    def at(text):
        return datetime.fromisoformat(f"2030-01-{text}")

    assert span(start, end, at(now)) == tuple(at(text).timestamp() for text in expected)


@pytest.mark.parametrize("text", ["yesterday", "25:00", "0001-01-01"])
def test_a_wrong_time_is_named(text):
    with pytest.raises(InputError, match="--from cannot be"):
        span(text, None, datetime(2030, 1, 1))


def test_a_recording_of_a_bed_shows_its_exit(tmp_path):
    sensors.get("fmcw").simulator.write("bed-exit", 1, 60, tmp_path / "bed.csv")
    night(tmp_path / "bed.csv", "--sensor", "fmcw", "--out", tmp_path / "night.json")
    report = json.loads((tmp_path / "night.json").read_text())

    assert len(report["exits"]) == 1
    assert 20 < report["in_bed_s"] < 40


def test_a_doppler_recording_gets_the_parts_it_can_support(tmp_path):
    sensors.get("doppler").simulator.write("sleeper", 1, 120, tmp_path / "wall.csv")
    text = night(tmp_path / "wall.csv", "--sensor", "doppler")

    assert text.count("not measured in this cell") == 2
    assert "a minute (" in text
    with pytest.raises(InputError, match="--sensor"):
        night(tmp_path / "wall.csv")
