"""What a test needs beyond Python. Without it the test skips and says why; in CI a skip fails."""

import shutil
from pathlib import Path

import pytest

from cellwatch.bus.jars import NoKafka, java_command

REPOSITORY = Path(__file__).parent.parent


def recordings(name=""):
    folder = REPOSITORY.parent / "shared" / "recordings" / name
    if not folder.exists():
        pytest.skip(f"needs the real recordings in ../shared/recordings/{name}")
    return folder


def tool(*names):
    """The path of the first of these programs that is installed."""
    for name in names:
        if path := shutil.which(name):
            return path
    pytest.skip(f"needs {names[0]}")


def apache_kafka():
    try:
        return java_command()
    except NoKafka as cause:
        pytest.skip(f"needs Apache Kafka: {cause}")
