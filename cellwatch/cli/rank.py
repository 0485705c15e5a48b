from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from cellwatch import sensors
from cellwatch.cli import options
from cellwatch.evaluation import own
from cellwatch.evaluation.rfid import fisher
from schemas.errors import InputError


def rank(
    folder: Annotated[Path, typer.Argument(help="RFID recordings with a truth.csv.")],
    window_s: Annotated[int, typer.Option("--window", min=1, max=20, metavar="SECONDS")] = 5,
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    tag: options.Tag = None,
) -> None:
    """Rank a band's window features by their Fisher ratio between breathing and pauses."""
    reading, read = options.read_options(rate_hz, columns, time_unit, tag), sensors.get("rfid").read
    marks = own.marks(folder, reading.note)
    found = [
        ranking
        for file, spans in marks.items()
        if (ranking := fisher.rank(read(file, reading), spans, window_s))
    ]
    if not found:
        raise InputError(
            f"{folder / 'truth.csv'}: no recording has both breathing and a breath_hold of"
            f" {window_s + 2} s or more, after the 20 s in which its channels are learned"
        )
    raw, filtered = np.mean([ranking.ratios for ranking in found], axis=0)
    print(
        f"Mean Fisher ratio in {len(found)} of {len(marks)} recordings: {sum(r.breathing for r in found)} windows"
        f" of breathing and {sum(r.paused for r in found)} of pauses, {window_s} s each, 1 s apart"
    )
    print(f"{'feature':16}{'as read':>10}{'filtered':>10}")
    for place in np.argsort(-raw):
        print(f"{fisher.FEATURES[place]:16}{raw[place]:10.2f}{filtered[place]:10.2f}")
