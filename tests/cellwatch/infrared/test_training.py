import subprocess
import sys

import numpy as np
import pytest

from cellwatch import sensors
from cellwatch.sensors.registration import Training
from cellwatch.training.infrared import examples
from cellwatch.training.infrared.models import train
from schemas.errors import InputError


def record(folder, kind, people):
    lines = ["file,start_s,end_s,quantity,value"]
    for person in range(people):
        (folder / f"p{person}").mkdir()
        sensors.get(kind).simulator.write("convulsion", person, 60, folder / f"p{person}" / "night.csv")
        lines += [f"p{person}/night.csv,0,30,state,still", f"p{person}/night.csv,30,60,state,convulsion"]
    (folder / "truth.csv").write_text("\n".join(lines))


@pytest.mark.slow
def test_a_user_s_recordings_train_a_model_that_is_repeatable_and_runs_without_jax(tmp_path):
    pytest.importorskip("jax", reason="needs the train extra")
    record(tmp_path, "thermopile", 4)
    accounts = [train("thermopile", Training(1, tmp_path / name, tmp_path), effort=0.05) for name in "ab"]
    without_jax = "import sys; sys.modules['jax'] = None; from cellwatch.cli import main; main()"
    arguments = ["analyze", tmp_path / "p0/night.csv", "--sensor", "thermopile", "--method", "difference-net"]
    command = [sys.executable, "-c", without_jax, *arguments, "--model", tmp_path / "a"]

    assert "of 3 recorded people" in accounts[0]
    assert "of 1 other recorded people" in accounts[0]
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert subprocess.run(command, capture_output=True, check=False).returncode == 0


def test_a_recorded_window_holds_nothing_from_before_its_span(tmp_path):
    record(tmp_path, "pir", 2)
    first = next(window for window, label in examples.recorded("pir", tmp_path)[0] if label == 0)

    assert np.flatnonzero(first)[0] == len(first) - 6 * 20


def test_one_person_cannot_be_split(tmp_path):
    record(tmp_path, "pir", 1)
    with pytest.raises(InputError, match="two people or more"):
        examples.recorded("pir", tmp_path)
