import json
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cellwatch import sensors
from cellwatch.analysis.summary import clock
from cellwatch.archive import what_if as comparison
from cellwatch.archive.container import Kept
from cellwatch.archive.rerun import span_us
from cellwatch.archive.setup import Change
from cellwatch.archive.store import HOUR_US
from cellwatch.cli import options
from cellwatch.cli.progress import progress
from cellwatch.site.history import Source, of_file, of_site
from cellwatch.site.model import load
from schemas import records
from schemas.errors import InputError
from schemas.profiles import PROFILES
from schemas.records import SECOND_US, Frame, iso_time

_FIRST_DATE_US = 10**15  # before it, a time counts from the start of a recording


def what_if(
    files: Annotated[
        list[Path] | None, typer.Argument(help="Black boxes or recordings; by default the site's archive.")
    ] = None,
    profile: Annotated[
        str | None, typer.Option(metavar="|".join(PROFILES), help="The profile to try.")
    ] = None,
    method: Annotated[str | None, typer.Option(help="The method to try.")] = None,
    model: Annotated[Path | None, typer.Option(help="The model to try.")] = None,
    calibration: Annotated[Path | None, typer.Option(help="The calibration to try.")] = None,
    sensor_name: Annotated[
        str | None, typer.Option("--sensor", help="The kind of sensor that these are for, or a recording's.")
    ] = None,
    site_file: options.SiteFile = Path("site.toml"),
    cells: Annotated[list[str] | None, typer.Option("--cell", help="Only this cell; repeatable.")] = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="As 2030-01-31T21:00. [default: a day before --to]"),
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="[default: now]")] = None,
    form: Annotated[str, typer.Option("--format", metavar="text|jsonl")] = "text",
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    tag: options.Tag = None,
) -> None:
    """Show which past life alarms another profile, method, model or calibration would add or remove."""
    if not (profile or method or model or calibration):
        raise InputError("nothing to try. Give --profile, --method, --model or --calibration")
    if files and (cells or start or end):
        raise InputError("--cell, --from and --to are for the site's archive; a file is run whole")
    options.choice("--format", form, ("text", "jsonl"))
    kind, reading = (
        sensor_name and sensors.get(sensor_name).name,
        options.read_options(rate_hz, columns, time_unit, tag),
    )
    change = Change(
        profile and options.choice("--profile", profile, PROFILES), method, model, calibration, kind
    )
    sources: Iterable[Source]
    if files:
        sources = (of_file(file, change, reading) for file in files)
    else:
        period, site = _period(start, end), load(site_file)
        known = [cell.id for cell in site.cells]
        chosen = [options.choice("--cell", cell, known) for cell in cells or known]
        sources = of_site(site, chosen, period, change, reading)
    tally, seconds = Counter[str](), 0.0
    with progress("Running the past again") as tell:

        def counted(source: Source) -> Iterator[Kept]:
            nonlocal seconds
            for record in source.records():
                if isinstance(record, Frame):
                    seconds += max(1, span_us(record) / SECOND_US)
                    tell(seconds)
                yield record

        for source in sources:
            once = partial(counted, source)
            for found in comparison.what_if(
                once, change, reading.note, source.outcomes, source.recorded, source.from_us
            ):
                tally[found.effect] += 1
                tally["real"] += found.effect == "removed" and found.outcome == "real"
                print(json.dumps(asdict(found)) if form == "jsonl" else _line(found), flush=True)
    if not seconds:
        raise InputError("there are no samples to run again. Check --cell, --from and --to")
    if form == "text":
        print(_total(tally))


def _period(start: str | None, end: str | None) -> tuple[int, int]:
    def moment_us(option: str, text: str) -> int:
        try:
            return round(options.moment(text).timestamp() * SECOND_US)
        except ValueError:
            raise InputError(f"{option} cannot be {text!r}. Write 2030-01-31T21:00, or a date") from None

    to_us = moment_us("--to", end) if end else records.now_us()
    from_us = moment_us("--from", start) if start else to_us - 24 * HOUR_US
    if from_us >= to_us:
        raise InputError(f"--from must come before {'--to' if end else 'now'}")
    return from_us, to_us


def _line(found: comparison.Difference) -> str:
    dated = found.raised_us >= _FIRST_DATE_US
    remarks = [
        found.later_s and f"{abs(found.later_s):g} s {'later' if found.later_s > 0 else 'earlier'}",
        found.outcome and f"the check found: {found.outcome}",
        found.effect == "unexplained"
        and ("missed" if found.alarm else "raised") + " by a run without the change too",
    ]
    time = iso_time(found.raised_us) if dated else clock(found.raised_us // SECOND_US)
    return (
        f"{found.effect:12}{found.cell}  {time}  {found.kind}  {'; '.join(r for r in remarks if r)}".rstrip()
    )


def _total(tally: Counter[str]) -> str:
    counts = ", ".join(f"{tally[effect]} {effect}" for effect in ("kept", "added", "removed"))
    unexplained = f", {tally['unexplained']} unexplained" if tally["unexplained"] else ""
    warning = (
        f"\nThis change would have MISSED {tally['real']} that staff found to be real."
        if tally["real"]
        else ""
    )
    return f"Life alarms: {counts}{unexplained}.{warning}"
