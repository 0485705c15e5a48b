import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from cellwatch.analysis.output import check_place
from cellwatch.analysis.seconds import seconds_of
from cellwatch.cli import options
from ingest.files import fmcw
from ingest.fmcw.config import Sweep
from processors.fmcw.performance import Design
from processors.fmcw.room.walls import Plan, Survey
from schemas.errors import InputError

_SWEEP = Sweep()
_ENOUGH_S = 10  # 512 chirps of the published radar


def _count(text: str) -> Any:
    return typer.Option(min=1, max=10**9, help=f"For --performance: {text}.")


def survey(
    file: Annotated[
        Path | None, typer.Argument(help="A recording in which someone walks about each room.")
    ] = None,
    method: Annotated[str, typer.Option(metavar="default|published")] = "default",
    plot: Annotated[Path | None, typer.Option(help="Draw the walls in this .png, .svg or .pdf file.")] = None,
    output: Annotated[str, typer.Option("--format", metavar="text|json")] = "text",
    performance: Annotated[
        bool, typer.Option("--performance", help="Work out what a radar can resolve.")
    ] = False,
    start_ghz: Annotated[float, typer.Option(help="Where the sweep starts.")] = _SWEEP.start_ghz,
    bandwidth_mhz: Annotated[float, typer.Option(help="How far it goes.")] = _SWEEP.bandwidth_mhz,
    chirp_ms: Annotated[float, typer.Option(help="For a WAV file: the up-ramp's length.")] = _SWEEP.chirp_ms,
    farthest_m: Annotated[float, typer.Option(help="For a WAV file: how far to look.")] = _SWEEP.farthest_m,
    range_offset_m: Annotated[float, typer.Option(help="For a WAV file: what the cables add.")] = 0,
    transmitters: Annotated[int, _count("antennas that send")] = 1,
    receivers: Annotated[int, _count("antennas that listen")] = 1,
    sample_rate_hz: Annotated[int, _count("the converter's rate")] = 48_000,
    samples: Annotated[int, _count("samples in a chirp")] = 960,
    chirps: Annotated[int, _count("chirps in a frame")] = 512,
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
) -> None:
    """Find the walls before a room radar, or work out a radar's resolution and reach."""
    options.choice("--format", output, ("text", "json"))
    options.choice("--method", method, ("default", "published"))
    if performance == (file is not None):
        raise InputError("give either a recording or --performance")
    try:
        sweep = Sweep(
            start_ghz=start_ghz,
            bandwidth_mhz=bandwidth_mhz,
            chirp_ms=chirp_ms,
            farthest_m=farthest_m,
            range_offset_m=range_offset_m,
        )
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"--{str(first['loc'][0]).replace('_', '-')}: {first['msg'].lower()}") from None
    if file is None:
        middle_hz = start_ghz * 1e9 + bandwidth_mhz * 1e6 / 2
        design = Design(
            transmitters, receivers, bandwidth_mhz * 1e6, middle_hz, sample_rate_hz, samples, chirps
        )
        figures = design.performance()
        print(
            json.dumps(figures)
            if output == "json"
            else "\n".join(f"{k:26}{v:.4g}" for k, v in figures.items())
        )
        return
    if plot:
        check_place("--plot", plot, file)
    seen = Survey(seconds_of(fmcw.read(file, options.read_options(rate_hz, columns, time_unit, None), sweep)))
    if seen.seconds < _ENOUGH_S:
        raise InputError(
            f"{file}: has {seen.seconds} s of usable chirps; a survey needs at least {_ENOUGH_S}"
        )
    plan = seen.plan() if method == "default" else seen.published_plan()
    found = {
        "seconds": seen.seconds,
        "walls": [asdict(wall) for wall in plan.walls],
        "spaces_m": plan.spaces_m,
    }
    print(json.dumps(found) if output == "json" else _account(plan))
    if plot:
        from processors.fmcw.room.drawing import draw  # Matplotlib is slow to import

        try:
            draw(seen, plan).savefig(plot, dpi=110)
        except (OSError, ValueError) as error:
            raise InputError(f"--plot {plot}: {getattr(error, 'strerror', None) or error}") from None


def _account(plan: Plan) -> str:
    lines = [f"People walked from {near_m:.2f} to {far_m:.2f} m" for near_m, far_m in plan.spaces_m]
    lines = lines or ["Nobody walked, so a cupboard cannot be told from a wall"]
    for wall in plan.walls:
        lines.append(f"Wall at {wall.range_m:.2f} m, {'' if wall.confirmed else 'not '}confirmed by movement")
    if not plan.walls:
        return "\n".join([*lines, "No wall found"])
    ranges = ", ".join(f"{wall.range_m:.2f}" for wall in plan.walls)
    return "\n".join(
        [*lines, "", "For the radar's table in the site file:", 'method = "room"', f"walls_m = [{ranges}]"]
    )
