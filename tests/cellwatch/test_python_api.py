import json
import re
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest

import cellwatch
from tests import live, needs

FILE, ARRAYS, BUS = re.findall(
    r"```python\n(.*?)```", (needs.REPOSITORY / "docs/python.md").read_text(), re.S
)


def run(code, folder):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def arrest(tmp_path_factory):
    path = tmp_path_factory.mktemp("api") / "arrest.csv"
    live.cellwatch("simulate", "arrest", "--duration", 90, "--out", path)
    return path


def test_files_and_arrays_give_the_rows_of_analyze(arrest):
    printed = live.cellwatch("analyze", arrest, "--sensor", "doppler", "--format", "jsonl").stdout
    table = np.loadtxt(arrest, delimiter=",", skiprows=1)

    results = cellwatch.analyze_file(arrest, "doppler")

    assert [asdict(result) for result in results] == [json.loads(line) for line in printed.splitlines()]
    assert cellwatch.analyze_arrays(table[:, 0] + 500, table[:, 1:], "doppler", ["ch0", "ch1"]) == results
    assert results[-1].alarms == ["no_breathing"]


def test_the_manuals_examples_work(arrest):
    assert 50 <= int(run(FILE, arrest.parent).split()[2]) <= 60
    assert run(ARRAYS, arrest.parent) == "15 breaths a minute\n"


@pytest.mark.live
def test_the_manuals_example_on_a_running_site_works(live_site):
    live_site.start([{"id": "A-101", "sensors": [{"id": "own", "kind": "external", "sensor": "doppler"}]}])

    assert run(BUS, live_site.file.parent) == "frame from own with ['i', 'q']\n"
    counters = cellwatch.subscribe(live_site.file, cellwatch.Counter, from_beginning=True, timeout_s=60)
    assert next(counters).cell == "A-101"
    with pytest.raises(cellwatch.InputError, match="It has: A-101/own"):
        cellwatch.Publisher(live_site.file, "A-101", "wall", ["i", "q"])


@pytest.mark.parametrize(
    ("times_s", "samples", "cause"),
    [
        ([0, 1], [[1, 2]], "shape"),
        ([1, 0], [[1, 2], [1, 2]], "never decrease"),
        ([0, np.nan], [[1, 2], [1, 2]], "finite"),
        ([0, 1e9], [[1, 2], [1, 2]], "gap"),
        ([0], [["a", "b"]], "numbers"),
    ],
)
def test_wrong_arrays_are_refused_with_the_cause(times_s, samples, cause):
    with pytest.raises(cellwatch.InputError, match=cause):
        cellwatch.analyze_arrays(times_s, samples, "doppler", ["i", "q"])


def test_a_running_site_loads_no_simulator_evaluation_or_training(tmp_path):
    live.cellwatch("init", tmp_path / "site.toml")
    code = """
import sys, pathlib, cellwatch.cli.run
from cellwatch.roles import alerting, archive, backlog, ingest, worker
from cellwatch.site.model import load
load(pathlib.Path("site.toml")).try_methods()
print(*{name.split(".")[1] for name in sys.modules if name.startswith("cellwatch.")})
"""
    loaded = set(run(code, tmp_path).split())

    assert "sensors" in loaded
    assert not loaded & {"simulator", "evaluation", "training"}


def test_help_lists_every_command_in_full_and_version_agrees_with_the_package():
    from cellwatch.cli import GROUPS, build_app

    text = live.cellwatch("--help").stdout

    assert all(summary in text for group in GROUPS.values() for summary in group.values())
    assert len(build_app().registered_commands + build_app().registered_groups) == sum(
        map(len, GROUPS.values())
    )
    assert live.cellwatch("--version").stdout == f"cellwatch {cellwatch.__version__}\n"
