import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from cellwatch import sensors
from cellwatch.cli import options
from cellwatch.evaluation.scores import Score, Trial
from schemas.errors import InputError


def evaluate(
    recordings: Annotated[
        Path | None, typer.Argument(help="The folder of real data sets; else simulated only.")
    ] = None,
    sensor_names: Annotated[
        list[str] | None, typer.Option("--sensor", help="Only this sensor; repeatable.")
    ] = None,
    methods: Annotated[
        list[str] | None, typer.Option("--method", help="Only this method; repeatable.")
    ] = None,
    scale: Annotated[float, typer.Option(min=0, help="Share of the simulated workload; 0 for none.")] = 1,
    seed: options.Seed = 0,
    output: Annotated[str, typer.Option("--format", metavar="table|jsonl")] = "table",
) -> None:
    """Score each sensor's methods side by side. The full simulated workload takes long: see --scale."""
    options.choice("--format", output, ("table", "jsonl"))
    if recordings and not any(recordings.glob("*/truth.csv")):
        raise InputError(f"{recordings}: expected a folder of data sets, each with its truth.csv")
    chosen = [sensors.get(name) for name in sensor_names or sensors.NAMES]
    for method in methods or ():
        options.choice("--method", method, sorted({name for sensor in chosen for name in sensor.methods}))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    for sensor in chosen:
        trial = Trial(
            [name for name in sensor.methods if name in (methods or sensor.methods)], recordings, scale, seed
        )
        scores = []
        with Console(stderr=True).status(f"Scoring {sensor.name}") as status:
            for score in sensor.evaluate(trial) if trial.methods else ():
                status.update(f"Scoring {sensor.name}: done with {score.source}")
                scores.append(score)
        for data in ("real", "simulated"):
            part = [score for score in scores if score.data == data]
            if output == "jsonl":
                for score in part:
                    print(json.dumps({"sensor": sensor.name, **asdict(score), "met": score.met}), flush=True)
            elif part:
                console.print(_table(f"{sensor.name}: {data} data", part), markup=False)


def _table(title: str, scores: Sequence[Score]) -> Table:
    """A few methods stand side by side; many are listed under each score."""
    names = list(dict.fromkeys(name for score in scores for name in score.values))
    columns = names if len(names) <= 3 else names[:1]
    table = Table(
        "data", "measure", *columns, "target", "", title=title, title_justify="left", box=box.SIMPLE_HEAD
    )
    source = None
    for score in scores:
        bounds = ((">=", score.at_least), ("<=", score.at_most))
        target = ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
        verdict = {True: "met", False: "MISSED", None: ""}[score.met]
        shown = {name: "none" if value is None else f"{value:.4g}" for name, value in score.values.items()}
        values = [shown.pop(name, "") for name in columns]
        table.add_row("" if score.source == source else score.source, score.measure, *values, target, verdict)
        for name, value in shown.items():
            table.add_row("", f"  with {name}", value, style="dim")
        source = score.source
    return table
