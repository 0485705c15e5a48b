"""`analyze --format jsonl` and `survey --plot`. All data is simulated."""

import json

import pytest

from cellwatch.sensors import get
from schemas.errors import InputError
from tests.cellwatch.archive.past import command


def test_rfids_forecast_of_the_next_breath_is_printed_once_there_is_one(tmp_path):
    get("rfid").simulator.write("sleeper", 1, 90, tmp_path / "reads.csv")
    result = command("analyze", tmp_path / "reads.csv", "--sensor", "rfid", "--format", "jsonl")
    first, *_, last = (json.loads(line)["next_breath"] for line in result.stdout.splitlines())

    assert (first, last["overdue"]) == (None, False)
    assert last["earliest_s"] < last["in_s"] < last["latest_s"] < 10


def test_a_surveys_plot_is_refused_before_the_work_if_it_has_no_place(tmp_path):
    with pytest.raises(InputError, match="its folder does not exist"):
        command("survey", tmp_path / "unread.wav", "--plot", tmp_path / "no" / "walls.png")
