"""Camera recordings: video, the colour of skin by frame, or a ready pulse wave."""

from collections.abc import Iterator
from pathlib import Path

from ingest.camera import CHANNELS
from ingest.files import video
from ingest.files.recording import Block, ReadOptions
from ingest.files.table import Table

_RATES_HZ = (8.0, 2000.0)
_COLOURS = [
    (c[0], c, f"mean{c[0]}", f"{c[0]}mean", f"mean{c}", f"{c}mean", f"avg{c[0]}", f"{c[0]}avg")
    for c in ("red", "green", "blue")
]
_PULSE = ("pulse", "ppg", "rppg", "bvp", "pleth")


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    options.check_rate(path, _RATES_HZ)
    if video.has_video_name(path) or video.starts_like_video(path):
        yield from video.read(path, options)
        return
    table = Table(path, options)
    columns, channels = _choose(table, bool(options.columns))
    for times_s, samples in table.blocks(columns, _RATES_HZ):
        yield Block(times_s, samples, channels)


def _choose(table: Table, told: bool) -> tuple[list[int], tuple[str, ...]]:
    columns = table.chosen()

    def find(*names: str) -> list[int]:
        column = table.find(*names)
        return [column] if column is not None and column in columns else []

    colours = [column for names in _COLOURS for column in find(*names)]
    if len(colours) == 3:
        others = {name: found[0] for name in CHANNELS[3:] if (found := find(name))}
        return [*colours, *others.values()], (*CHANNELS[:3], *others)
    if len(columns) == 3 and told:
        return columns, CHANNELS[:3]
    if pulse := columns if len(columns) == 1 else find(*_PULSE):
        return pulse, ("pulse",)
    if not table.named:
        raise table.error(f"{len(columns)} columns and no header. Name them, as in --columns time_s,r,g,b")
    raise table.error(
        f"cannot tell which columns hold the skin's colour among {table.listing()}."
        " Expected r,g,b or one pulse wave; choose three or one with --columns"
    )
