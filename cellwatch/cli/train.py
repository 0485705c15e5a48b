from pathlib import Path
from typing import Annotated

import typer

from cellwatch import sensors
from cellwatch.analysis import output
from cellwatch.cli import options
from cellwatch.sensors.registration import Training
from schemas.errors import InputError


def train(
    out: Annotated[Path, typer.Option(help="The model file to write.")],
    sensor_name: options.SensorName = "doppler",
    seed: options.Seed = 0,
    recordings: Annotated[
        Path | None, typer.Option(help="A folder with a truth.csv; else simulated data.")
    ] = None,
) -> None:
    """Train the models of a sensor's published methods. `default` needs no training."""
    sensor = sensors.get(sensor_name)
    if sensor.train is None:
        raise InputError(f"no {sensor.name} method has a model to train")
    output.check_place("--out", out)
    print(sensor.train(Training(seed, out, recordings)))
