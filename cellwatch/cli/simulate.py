import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import tomli_w
import typer

from cellwatch import sensors
from cellwatch.cli import options
from cellwatch.runtime.processes import end_on_sigterm
from schemas.errors import InputError


def simulate(
    scene: Annotated[str | None, typer.Argument(help="What happens; leave it out for a list.")] = None,
    sensor_name: options.SensorName = "doppler",
    out: Annotated[Path | None, typer.Option(help="Write a recording here instead of serving.")] = None,
    duration_s: Annotated[
        float | None,
        typer.Option("--duration", min=1, metavar="SECONDS", help="[default: 180 for a file, else for ever]"),
    ] = None,
    kind: Annotated[
        str | None, typer.Option(help="The protocol to serve, as the site file names it.")
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The loopback port; 0 for any.")] = 0,
    seed: options.Seed = 1,
) -> None:
    """Serve a simulated device on loopback and print its site-file entry, or write its recording."""
    sensor = sensors.get(sensor_name)
    simulator = sensor.require_simulator()
    if scene is None:
        print("\n".join(f"{name:16}{story}" for name, story in simulator.scenes.items()))
        return
    options.choice("SCENE", scene, simulator.scenes)
    adapter = options.choice("--kind", kind or next(iter(sensor.adapters)), sensor.adapters)

    async def serve() -> None:
        async with simulator.serve(scene, seed, adapter, port) as table:
            print("[[cells.sensors]]\n" + tomli_w.dumps({"id": "simulated"} | table), flush=True)
            await asyncio.sleep(duration_s or float("inf"))

    try:
        if out:
            simulator.write(scene, seed, duration_s or 180, out)
        else:
            end_on_sigterm()
            with suppress(KeyboardInterrupt):
                asyncio.run(serve())
    except OSError as error:
        raise InputError(f"{out or f'--port {port}'}: {error.strerror}") from None
