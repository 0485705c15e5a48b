"""The built wheel, outside the checkout. Its demo runs without Java, and so on the memory-only bus."""

import os
import subprocess
import sys
import zipfile

import pytest

from tests import needs, wheels

PACKAGES = ("alerting", "cellwatch", "ingest", "processors", "schemas")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Runs the wheel's own `cellwatch`, with the libraries of this environment."""
    folder = tmp_path_factory.mktemp("wheel")
    wheel = wheels.install(needs.REPOSITORY, folder)
    environment = {key: value for key, value in os.environ.items() if key not in ("JAVA_HOME", "KAFKA_HOME")}
    environment |= {"PYTHONPATH": str(folder / "site"), "PATH": ""}

    def run(*arguments):
        command = [sys.executable, folder / "site" / "bin" / "cellwatch", *arguments]
        return subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=False
        )

    run.files = set(zipfile.ZipFile(wheel).namelist())
    return run


def test_it_holds_every_file_of_the_packages(installed):
    files = (
        path for package in PACKAGES for path in (needs.REPOSITORY / package).rglob("*") if path.is_file()
    )

    assert {
        str(path.relative_to(needs.REPOSITORY)) for path in files if path.suffix != ".pyc"
    } <= installed.files


def test_analyze_works(installed):
    assert installed("simulate", "empty", "--duration", "60", "--out", "empty.csv").returncode == 0
    assert "no_breathing from 0:4" in installed("analyze", "empty.csv", "--sensor", "doppler").stdout


@pytest.mark.live
@pytest.mark.paced
def test_the_demo_works_and_says_that_the_bus_is_memory_only(installed):
    done = installed("demo")

    assert done.returncode == 0, done.stdout + done.stderr
    assert "The bus is memory-only" in done.stderr
    assert "no_breathing at" in done.stdout
    assert "UNEXPECTED" not in done.stdout
