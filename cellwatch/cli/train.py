from pathlib import Path
from typing import Annotated

import typer

from cellwatch import sensors
from cellwatch.analysis import output
from cellwatch.cli import options
from cellwatch.sensors.registration import Training, deferred
from cellwatch.training.breath import run
from schemas.errors import InputError


def train(
    out: Annotated[Path, typer.Option(help="The model file to write.")],
    sensor_name: options.SensorName = "doppler",
    seed: options.Seed = 0,
    recordings: Annotated[
        Path | None, typer.Option(help="A folder with a truth.csv; else simulated data.")
    ] = None,
    method: Annotated[
        str,
        typer.Option(metavar="published|default", help="default is the radars' breath model, or the PIR's."),
    ] = "published",
    scale: Annotated[float, typer.Option(min=0, help="For default: share of the scenes and steps.")] = 1,
) -> None:
    """Train a sensor's published methods, or the network behind `default`."""
    sensor = sensors.get(sensor_name)
    options.choice("--method", method, ("published", "default"))
    output.check_place("--out", out)
    if method == "default" and sensor.name == "pir":
        print(deferred("cellwatch.training.infrared.jerks:train")(Training(seed, out, recordings), scale))
    elif method == "default":
        if recordings or sensor.name not in ("doppler", "fmcw"):
            raise InputError(
                "the breath model is trained on simulated radars. Leave out --recordings and --sensor"
            )
        print(run.train(seed, out, scale))
    elif sensor.train is None:
        raise InputError(f"no {sensor.name} method has a model to train")
    else:
        print(sensor.train(Training(seed, out, recordings)))
