import base64
import json
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from cellwatch.cli import options
from cellwatch.runtime.logs import start_logging
from cellwatch.sensors import NAMES
from cellwatch.site.connection import connect
from cellwatch.site.model import load
from schemas.codec import as_datum
from schemas.records import Frame, Record
from schemas.topics import all_topics


def tail(
    topic: Annotated[str, typer.Argument(help='Such as cellwatch.alerts; "cellwatch." may be left out.')],
    site_file: options.SiteFile = Path("site.toml"),
    from_beginning: Annotated[
        bool, typer.Option("--from-beginning", help="Start at the oldest record.")
    ] = False,
    cell: Annotated[str | None, typer.Option(help="Only this cell's records.")] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many records.")] = None,
) -> None:
    """Print a topic's records as they arrive, decoded, one JSON object a line."""
    name = options.choice(
        "TOPIC", f"cellwatch.{topic.removeprefix('cellwatch.')}", [t.name for t in all_topics(NAMES)]
    )
    start_logging("tail")
    inbox, printed = connect(load(site_file)).inbox([name], start="beginning" if from_beginning else "end"), 0
    with closing(inbox), suppress(KeyboardInterrupt):
        while True:
            for record in inbox.poll(0.5):
                if cell in (None, getattr(record, "cell", None)):
                    print(
                        json.dumps(_readable(record), default=lambda data: base64.b64encode(data).decode()),
                        flush=True,
                    )
                    if (printed := printed + 1) == count:
                        return


def _readable(record: Record) -> dict[str, Any]:
    if isinstance(record, Frame):
        with suppress(ValueError):  # a malformed frame is shown as it is
            times_us, samples = record.unpack()
            rows = [[value if value == value else None for value in row] for row in samples.tolist()]
            return as_datum(record) | {"offsets_us": (times_us - record.time_us).tolist(), "samples": rows}
    return as_datum(record)
