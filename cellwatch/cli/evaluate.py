import itertools
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from cellwatch import sensors
from cellwatch.analysis import offline
from cellwatch.analysis.chart import FORMATS
from cellwatch.analysis.output import check_place
from cellwatch.cli import options
from cellwatch.cli.progress import progress
from cellwatch.evaluation import agreement, own
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.sensors.registration import Sensor
from ingest.files.recording import ReadOptions
from schemas.errors import InputError
from schemas.profiles import PROFILES


def evaluate(
    recordings: Annotated[
        Path | None,
        typer.Argument(
            help="A folder with a truth.csv, or the folder of known data sets; else simulated only."
        ),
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
    profile: Annotated[
        str, typer.Option(metavar="|".join(PROFILES), help="For a folder with a truth.csv.")
    ] = "standard",
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Says that such a folder is not real data.")
    ] = False,
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    tag: options.Tag = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw Bland-Altman plots: .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Score each sensor's methods side by side. The full simulated workload takes long: see --scale."""
    options.choice("--format", output, ("table", "jsonl"))
    options.choice("--profile", profile, PROFILES)
    if plot:
        options.choice("the ending of --plot", plot.suffix.lower()[1:], FORMATS)
        check_place("--plot", plot)
    reading = options.read_options(rate_hz, columns, time_unit, tag)
    is_own = bool(recordings and (recordings / "truth.csv").is_file())
    if recordings and not is_own and not any(recordings.glob("*/truth.csv")):
        raise InputError(f"{recordings}: expected a folder with a truth.csv, or a folder of such folders")
    if is_own and len(sensor_names or ()) != 1:
        raise InputError(
            f"{recordings}: say which sensor made these, with --sensor {'|'.join(sensors.NAMES)}"
        )
    chosen = [sensors.get(name) for name in sensor_names or sensors.NAMES]
    for method in methods or ():
        options.choice("--method", method, sorted({name for sensor in chosen for name in sensor.methods}))
    scored: dict[str, list[Score]] = {}
    for sensor in chosen:
        names = [name for name in sensor.methods if name in (methods or sensor.methods)]
        if recordings and is_own:
            scores = _score_own(recordings, sensor, names, profile, reading, simulated)
        else:
            scores = _score_known(sensor, Trial(names, recordings, scale, seed))
        scored[sensor.name] = scores
        _print(sensor.name, scores, output)
    if plot:
        agreement.draw(scored, plot)
    any_real = any(score.data == "real" for scores in scored.values() for score in scores)
    if recordings and not is_own and not any_real:
        reading.note(
            f"{recordings}: holds no data set on which these sensors and methods are scored."
            " For recordings of your own, give one of its folders, with --sensor"
        )


def _score_known(sensor: Sensor, trial: Trial) -> list[Score]:
    scores = []
    with Console(stderr=True).status(f"Scoring {sensor.name}") as status:
        for score in sensor.evaluate(trial) if sensor.evaluate and trial.methods else ():
            status.update(f"Scoring {sensor.name}: done with {score.source}")
            scores.append(score)
    return scores


def _score_own(
    folder: Path, sensor: Sensor, methods: Sequence[str], profile: str, reading: ReadOptions, simulated: bool
) -> list[Score]:
    marks, done = own.marks(folder, reading.note), itertools.count(1)
    tallies = {name: own.Tally(PROFILES[profile].alarm_s) for name in methods}
    reading = replace(reading, note=cache(reading.note))  # once, though each method reads each file
    with progress(f"Scoring {folder}") as tell:

        def rows(file: Path, method: str) -> Iterator[offline.Row]:
            for row in offline.analyze(sensor.read(file, reading), sensor.method(method), profile):
                tell(next(done))
                yield row

        for (file, spans), (name, tally) in itertools.product(marks.items(), tallies.items()):
            length_s = tally.add(rows(file, name), spans)
            if any(span.start_s > length_s + 1 for span in spans):
                reading.note(f"{file}: ends at {length_s} s, before some of its rows in truth.csv begin")
    values: dict[str, dict[str, float | None]] = {}
    for name, tally in tallies.items():
        for measure, value in tally.measures():
            values.setdefault(measure, {})[name] = value
    source = f"{folder.resolve().name}, {len(marks)} file{'s' * (len(marks) > 1)}"
    return [
        Score(
            "simulated" if simulated else "real",
            source,
            measure,
            by_method,
            pairs={name: tally.pairs[measure] for name, tally in tallies.items() if measure in tally.pairs},
        )
        for measure, by_method in values.items()
    ]


def _print(sensor: str, scores: Sequence[Score], output: str) -> None:
    console = Console()
    if not console.is_terminal:
        console.width = 200
    for data in ("real", "simulated"):
        part = [score for score in scores if score.data == data]
        if output == "jsonl":
            for score in part:
                print(json.dumps(_record(sensor, score)), flush=True)
        elif part:
            console.print(_table(f"{sensor}: {data} data", part), markup=False)


def _record(sensor: str, score: Score) -> dict[str, object]:
    record = {"sensor": sensor, **asdict(replace(score, pairs={})), "met": score.met}
    del record["pairs"]
    if limits := agreement.by_method(score):
        record["agreement"] = {method: asdict(found) for method, found in limits.items()}
    return record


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
