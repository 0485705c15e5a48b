from pathlib import Path
from typing import Annotated

import typer

from alerting.access.local_admin import open_admin
from alerting.commissioning import recording
from alerting.commissioning.mode import LONGEST_MINUTES
from alerting.commissioning.report import load_report
from cellwatch.analysis import output
from cellwatch.cli import options
from cellwatch.commission import samples
from cellwatch.commission.client import TOKEN_ENV, Client
from cellwatch.commission.guide import describe, guide, path_of
from cellwatch.site.connection import connect
from cellwatch.site.model import load
from schemas.errors import InputError

commission = typer.Typer(
    help=f"Test with a volunteer that a cell's sensors cover it. `run` and `status` need {TOKEN_ENV}.",
    no_args_is_help=True,
)

_Cell = Annotated[str, typer.Argument(metavar="CELL")]


@commission.command()
def run(
    cell: _Cell,
    minutes: Annotated[float, typer.Option(min=1, max=LONGEST_MINUTES, help="The longest it may last.")] = 20,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Lead the guided test. Meanwhile the cell's alarms call nobody. Exit status 1 unless it passes."""
    report = guide(Client(load(site_file).alerting().web), cell, minutes)
    print("", *describe(report), sep="\n")
    if report.attempts:
        print("`cellwatch commission export` saves the recording. Without [archive], do so within a day.")
    if report.verdict != "passed":
        raise typer.Exit(1)


@commission.command()
def status(
    cell: Annotated[str | None, typer.Argument(metavar="[CELL]", help="Print its last report.")] = None,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """List how each cell stands, and the sensors whose signal is getting worse."""
    client = Client(load(site_file).alerting().web)
    if cell is not None:
        report = client.call("GET", path_of(cell))["report"]
        print(*describe(load_report(report)) if report else [f"{cell} has not been tested."], sep="\n")
        return
    found = client.call("GET", "/maintenance")
    for row in found["cells"]:
        print(f"{row['standing']:9}{row['cell']}  {'; '.join(row['failed_steps'])}".rstrip())
    for row in found["declines"]:
        shares = f"{row['recent_percent']}% of the time, up from {row['usual_percent']}%"
        print(f"{'worse':9}{row['cell']}  {row['sensor']}: {row['problem']} in {shares}. {row['advice']}")


@commission.command()
def export(
    cell: _Cell,
    out: Annotated[Path | None, typer.Option(help="A new folder. [default: test-CELL-TIME]")] = None,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Save the last test's report, and each sensor's samples with a truth.csv."""
    site = load(site_file)
    with open_admin(site.alerting()) as admin:
        report = recording.report_to_export(admin.config.journal_file, cell)
        if (folder := out or Path(recording.name_of(report))).exists():
            raise InputError(f"--out {folder}: it exists already")
        if archive := admin.config.archive:
            tables = samples.from_archive(archive, report, options.note)
        else:
            tables = samples.from_broker(connect(site), report)
        if not tables:
            raise InputError(f"the {'archive' if archive else 'broker'} has no samples of this test")
        from_us, to_us = recording.period_us(report)
        admin.record("archive.exported", cell=cell, what="test", from_us=from_us, to_us=to_us)
    for sensor in sorted(report.sensors.keys() - tables.keys()):
        options.note(f"no samples of {sensor} were found")
    for name, content in recording.files(report, tables).items():
        try:
            (folder / name).parent.mkdir(0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--out {folder}: {error.strerror}") from None
        output.save("--out", folder / name, [content], private=True)
        print(folder / name)
