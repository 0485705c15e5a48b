import sys
from pathlib import Path
from typing import Annotated

import typer

from cellwatch.cli import options
from cellwatch.site.cell_import import plan_import
from cellwatch.site.model import load
from cellwatch.site.sheet import as_csv
from cellwatch.site.text import parse

cells = typer.Typer(help="Keep the site's cells in a spreadsheet.", no_args_is_help=True)


@cells.command("import")
def import_cells(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or xlsx, with a row for each sensor.")],
    apply: Annotated[
        bool, typer.Option("--apply", help="Write the site file. Without it nothing changes.")
    ] = False,
    site_file: options.SiteFile = Path("site.toml"),
) -> None:
    """Show what a spreadsheet would add, change and remove; with --apply, make its cells the site's."""
    plan = plan_import(file, site_file)
    for sign, lines in (("+", plan.added), ("~", plan.changed), ("-", plan.removed)):
        for line in lines:
            print(sign, line)
    if plan.reordered:
        print("~ the order of the doors")
    print(
        f"{len(plan.added)} added, {len(plan.changed)} changed, {len(plan.removed)} removed; {plan.total} in all."
    )
    for warning in plan.warnings:
        print(f"warning: {warning}")
    if not (plan.added or plan.changed or plan.removed or plan.reordered):
        print("The site file has these cells already.")
    elif apply:
        print(f"Wrote {site_file}; {plan.apply()} has it as it was. A running site follows within seconds.")
    else:
        print("Nothing is changed yet. To do it, add --apply")


@cells.command()
def export(site_file: options.SiteFile = Path("site.toml")) -> None:
    """Print the site's cells as CSV, to edit and import."""
    load(site_file)
    # Without the byte-order mark, Excel garbles names.
    sys.stdout.buffer.write(as_csv(parse(site_file)["cells"]).encode("utf-8-sig"))
