"""A module's serial output, saved as it came, and known by its content."""

import gzip
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from ingest.files.recording import LONGEST_GAP_S, Block, ReadOptions
from ingest.files.text import Text
from ingest.files.timebase import Dates
from ingest.modules import presence, seeed, ti
from ingest.modules.decoder import PacketDecoder
from ingest.modules.ti_cfg import Chirp, read_cfg
from ingest.phase import phase_blocks
from schemas.errors import InputError

_CHUNK = 1 << 16
_FEWEST_PACKETS = 3
_LINES = 5000  # in a block
_STAMP = re.compile(r"\d{1,2}:\d\d:\d\d[.,]\d+")  # as a serial monitor puts before each line
_FORMATS: Mapping[str, tuple[Callable[[], PacketDecoder], str]] = {
    "MR60BHA2": (seeed.Frames, "doppler"),
    "TI": (ti.Phase, "fmcw"),
    "LD2410": (presence.Ld2410, "presence"),
    "C1001": (presence.C1001, "presence"),
}


def module_of(path: Path, readable: Iterable[str]) -> str | None:
    """Whose packets the file holds. Raises InputError if they are not among the `readable`."""
    start = (
        next(_chunks(path), b"") if path.is_file() else b""
    )  # a pipe can be read only once, and holds text
    for name, (make, sensor) in _FORMATS.items():
        (decoder := make()).feed(start)
        if decoder.packets >= _FEWEST_PACKETS and decoder.skipped_bytes < 0.9 * len(start):
            if name not in readable:
                raise InputError(f"{path}: holds {name} packets. Read it with --sensor {sensor}")
            return name
    return None


def read_packets(path: Path, options: ReadOptions, decoder: PacketDecoder, rate_hz: float) -> Iterator[Block]:
    """`rate_hz` is the module's usual one."""
    rate_hz, count, cause = _rate(path, options, rate_hz), -1, "it holds no samples"
    for chunk in _chunks(path, then=decoder.start):
        samples = decoder.feed(chunk)
        cause = decoder.trouble.cause if decoder.trouble else cause
        if samples:
            counts = count + np.cumsum([1 + sample.lost for sample in samples])
            count, rows = int(counts[-1]), np.array([sample.values for sample in samples], float)
            yield Block(counts / rate_hz, rows, decoder.channels, decoder.attributes)
    if count < 0:
        raise InputError(f"{path}: {cause}")
    if decoder.skipped_bytes:
        options.note(f"{path}: {decoder.skipped_bytes:,} bytes are in no sound packet, and left out")


def read_phases(path: Path, options: ReadOptions, module: str) -> Iterator[Block]:
    if module == "TI":
        options.note(
            f"{path}: only the demo's phase is read, which is weak evidence; --sensor fmcw reads its bins"
        )
        blocks = read_packets(path, options, ti.Phase(), chirp_beside(path, options).rate_hz)
    else:
        blocks = read_packets(path, options, seeed.Frames(), seeed.RATE_HZ)
    return phase_blocks((block.times_s, block.samples[:, 0].astype(float)) for block in blocks)


def chirp_beside(path: Path, options: ReadOptions) -> Chirp:
    """TI's packets state neither distances nor times; the .cfg does."""
    if (cfg := path.with_suffix(".cfg")).is_file():
        return read_cfg(cfg)[1]
    options.note(
        f"{path}: with no {cfg.name} beside it, the chirp is taken to be the demo's own for the IWR6843"
    )
    return Chirp()


def is_sketch_log(text: Text) -> bool:
    """The settings above a table may look like a few of its lines."""
    return sum(map(seeed.is_sketch_line, text.start)) >= max(_FEWEST_PACKETS, len(text.start) / 5)


def read_sketch_log(path: Path, options: ReadOptions, text: Text) -> Iterator[Block]:
    lines = [line for line in text.start if seeed.is_sketch_line(line)]
    is_stamped = not options.rate_hz and all(map(_STAMP.search, lines[1:]))  # the first may be cut
    rate_hz = None if is_stamped else _rate(path, options, seeed.RATE_HZ)
    chunks = (np.array(rows).T for rows in _sketch_rows(path, options, text, rate_hz))
    is_empty = True
    for block in phase_blocks((times_s, phases) for times_s, phases in chunks):
        is_empty = False
        yield block
    if is_empty:
        raise InputError(
            f"{path}: holds the module's rates but no total_phase. A rate is not a waveform, and cannot show a breath"
        )


def _sketch_rows(
    path: Path, options: ReadOptions, text: Text, rate_hz: float | None
) -> Iterator[list[tuple[float, float]]]:
    dates, first_s, before_s = Dates(lambda note: options.note(f"{path}: {note}")), None, 0.0
    rows: list[tuple[float, float]] = []
    count = 0
    for number, line in enumerate(text.lines(), 1):
        if (phase := seeed.phase_in(line)) is None:
            continue
        if rate_hz:
            time_s, count = count / rate_hz, count + 1
        elif stamp := _STAMP.search(line):
            clock_s = dates.seconds(stamp[0])
            first_s = clock_s if first_s is None else first_s
            time_s = clock_s - first_s
        else:
            continue
        if not 0 <= time_s - before_s <= LONGEST_GAP_S:
            raise InputError(
                f"{path}, line {number}: the time goes backwards. Ignore the times with --rate HZ"
            )
        rows.append((before_s := time_s, phase))
        if len(rows) == _LINES:
            yield rows
            rows = []
    if rows:
        yield rows


def _rate(path: Path, options: ReadOptions, usual_hz: float) -> float:
    if options.rate_hz is None:
        options.note(f"{path}: holds no times, and is read at {usual_hz:g} samples a second; see --rate")
    return options.rate_hz or usual_hz


def _chunks(path: Path, then: bytes = b"") -> Iterator[bytes]:
    """`then` comes last: some packets count only once the next has begun."""
    try:
        with path.open("rb") as raw:
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            yield from iter(lambda: file.read(_CHUNK), b"")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    yield then
