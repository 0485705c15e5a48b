import json
from pathlib import Path
from typing import Annotated, Any

import typer

from cellwatch import offline, sensors
from cellwatch.cli import options
from cellwatch.summary import Summary
from schemas.errors import InputError
from schemas.profiles import PROFILES


def analyze(
    file: options.Recording,
    sensor_name: options.SensorName,
    output: Annotated[
        str, typer.Option("--format", metavar="summary|jsonl", help="jsonl: an object a second.")
    ] = "summary",
    profile: Annotated[
        str, typer.Option(metavar="|".join(PROFILES), help="Sets the alarm times.")
    ] = "standard",
    method: Annotated[str, typer.Option(help="default, or a published method.")] = "default",
    model: Annotated[
        Path | None, typer.Option(help="A model from `cellwatch train`, for a published method.")
    ] = None,
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    tag: options.Tag = None,
) -> None:
    """Run a recording through the same detection as a live cell. Needs no Kafka."""
    sensor = sensors.get(sensor_name)
    options.choice("--format", output, ("summary", "jsonl"))
    options.choice("--profile", profile, PROFILES)
    blocks = sensor.read(file, options.read_options(rate_hz, columns, time_unit, tag))
    summary = Summary()
    for row in offline.analyze(blocks, sensor.method(method), profile, {"model": model} if model else {}):
        summary.add(row)
        if output == "jsonl":
            print(json.dumps(_as_object(row), allow_nan=False))
    if not summary.seconds:
        raise InputError(f"{file}: holds less than one second of samples. Check --rate or --time-unit")
    if output == "summary":
        print(f"{file}: {sensor.name}, method {method}, profile {profile}\n{summary}")


def _as_object(row: offline.Row) -> dict[str, Any]:
    def rounded(value: float | None) -> float | None:
        return None if value is None else round(value, 2)

    rates, state = (row.output.rates, row.output.state) if row.output else (None, None)
    return {
        "t": row.t,
        "state": row.state,
        "breathing_bpm": rounded(row.breathing_bpm),
        "heart_bpm": rounded(row.heart_bpm),
        "alarms": row.alarms,
        "since_breath_s": row.counter and row.counter.since_breath_s,
        "quality": rounded(state.quality) if state else 0,
        "detail": state.detail if state else "no data",
        "breathing_reason": rates.breathing_reason if rates else "no data",
        "heart_reason": rates.heart_reason if rates else "no data",
    }
