"""Builds packages, and installs them into a folder of their own."""

import subprocess
import sys


def install(source, folder):
    """Returns the wheel. Its files are then in `folder/site`, for PYTHONPATH."""
    built = folder / f"built-{source.name}"
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", built]
    subprocess.run(build, cwd=source, check=True, capture_output=True)
    (wheel,) = built.glob("*.whl")
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-index"]
    subprocess.run([*pip, "--target", folder / "site", wheel], check=True)
    return wheel
