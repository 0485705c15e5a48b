import itertools
import re
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from cellwatch import sensors
from cellwatch.analysis import output
from cellwatch.analysis.calibration import VERSION, Calibration, digest_of
from cellwatch.analysis.calibration_fit import (
    LEAST_LIFE_IN_QUIET,
    MOST_LIFE_IN_EMPTY,
    Fitter,
    Separation,
    Stretch,
)
from cellwatch.cli import options
from cellwatch.cli.progress import progress
from processors.track import Track
from schemas.errors import InputError

_MARK = "FROM-TO|FILE|FILE@FROM-TO"


def calibrate(
    sensor_name: options.SensorName,
    empty: Annotated[list[str], typer.Option(metavar=_MARK, help="Nobody is in the room; repeatable.")],
    quiet: Annotated[list[str], typer.Option(metavar=_MARK, help="Someone lies at rest; repeatable.")],
    file: Annotated[Path | None, typer.Argument(help="The recording, for marks that name none.")] = None,
    out: Annotated[Path, typer.Option(help="The calibration file to write.")] = Path("calibration.json"),
    method: Annotated[str, typer.Option(help="The method that the sensor uses.")] = "default",
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    tag: options.Tag = None,
) -> None:
    """Fit a unit to its room, from stretches such as --empty 0-2:00 --quiet 2:30-5:00.

    If it cannot tell them apart, nothing is written and the exit status is 1.
    """
    sensor, reading = sensors.get(sensor_name), options.read_options(rate_hz, columns, time_unit, tag)
    build = sensor.method(method)
    marked = (
        [_stretch("--empty", mark, file) for mark in empty],
        [_stretch("--quiet", mark, file) for mark in quiet],
    )
    for one, other in itertools.product(*marked):
        if one.file == other.file and one.start_s < other.end_s and other.start_s < one.end_s:
            raise InputError(f"{one.file}: a stretch is marked both --empty and --quiet")
    output.check_place("--out", out, *(stretch.file for stretch in itertools.chain(*marked)))
    with progress("Calibrating") as tell:
        done = itertools.count(1)
        fitter = Fitter(
            lambda path: sensor.read(path, reading),
            lambda known: Track(build, {}, known),
            lambda: tell(next(done)),
        )
        memory = fitter.learn(*marked)
        before, after = fitter.separation(*marked, {}), fitter.separation(*marked, memory)
    print(_account(before, after))
    if not after.is_clear:
        print(
            f"Not separated: life may be seen in at most {MOST_LIFE_IN_EMPTY:g}% of empty seconds, and must be in"
            f" {LEAST_LIFE_IN_QUIET:g}% of quiet ones.\nCheck the marks, the unit's aim, and what else moves in"
            " its view. Nothing was written."
        )
        raise typer.Exit(1)
    if not any(memory.values()):
        print(
            f"Separated. The {method} method of {sensor.name} learned nothing to keep, so nothing was written."
        )
        return
    made = Calibration(
        format="cellwatch-calibration",
        version=VERSION,
        sensor=sensor.name,
        method=method,
        memory=memory,
        digest=digest_of(memory),
        report=asdict(after),
    )
    output.save("--out", out, [made.model_dump_json(indent=2).encode(), b"\n"])
    print(f"Separated. Wrote {out}: name it as `calibration` in the sensor's table of the site file.")


def _stretch(option: str, mark: str, file: Path | None) -> Stretch:
    found = re.fullmatch(f"(?:(.+)@)?({options.ELAPSED}) ?[-\u2013] ?({options.ELAPSED})", mark.strip())
    if found is None:
        if not Path(mark).exists():
            raise InputError(f"{option} {mark}: neither a file nor a stretch such as 30-150 or 0:30-2:30")
        return Stretch(Path(mark))
    start_s, end_s = map(options.elapsed_s, found.groups()[1:])
    if (path := Path(found[1]) if found[1] else file) is None:
        raise InputError(f"{option} {mark}: of which recording? Name it first, or write FILE@{mark}")
    if end_s <= start_s:
        raise InputError(f"{option} {mark}: must end after it starts")
    return Stretch(path, start_s, end_s)


def _account(before: Separation, after: Separation) -> str:
    lines = [f"{'On the marked stretches themselves':44}{'without':>9}{'calibrated':>12}"]
    for name, old, new in (("Empty", before.empty, after.empty), ("Quiet", before.quiet, after.quiet)):
        lines += [
            f"{f'{name}, {new.seconds} s: life seen in':44}{old.life_percent:>8.1f}%{new.life_percent:>11.1f}%",
            f"{'  a rate given in':44}{old.rate_percent:>8.1f}%{new.rate_percent:>11.1f}%",
            f"{'  the sensor was blind in':44}{old.blind_percent:>8.1f}%{new.blind_percent:>11.1f}%",
        ]
    if after.signal_db is not None:
        lines.append(
            f"The quiet waveform stands {after.signal_db:+g} dB over the empty one (AUC {after.auc:g})."
        )
    return "\n".join(lines)
