"""The one place where a file's bytes become lines: gzip, workbooks, byte-order marks and code pages."""

import codecs
import gzip
import io
import itertools
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from ingest.files.workbook import sheet_lines
from schemas.errors import InputError

LONGEST_LINE = 1_000_000  # characters
START_LINES = 300
_START_SIZE = 2 * LONGEST_LINE  # a header and a row at their longest
_BATCH_SIZE = 500_000  # characters
_MARKLESS_BYTES = 400  # enough to tell UTF-16 by its zeros
_DOS_END = "\x1a"

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Outside ASCII a recording holds only titles and the micro sign, which all Western code pages share.
codecs.register_error("cellwatch-legacy", _as_windows_1252)


def detect_encoding(start: bytes) -> str:
    """The Unicode encoding that a file's first bytes show; UTF-8 if they show none."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:_MARKLESS_BYTES:2], start[1:_MARKLESS_BYTES:2]
    if odd and odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if odd and even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8-sig"


class Text:
    """A file's lines, without their ends. It is opened once, since a pipe cannot be read again."""

    def __init__(self, path: Path) -> None:
        self._rest, self._first, size = _batches(path), list[str](), 0
        while len(self._first) < START_LINES and size <= _START_SIZE and (lines := next(self._rest, None)):
            self._first += lines
            size += sum(map(len, lines))
        sizes = itertools.accumulate(map(len, self._first[:START_LINES]))
        self.start = self._first[: sum(size <= _START_SIZE for size in sizes)]
        """The lines by which to tell how the file is written."""

    def batches(self) -> Iterator[list[str]]:
        """All lines, from the first. They can be taken once."""
        return itertools.chain([self._first], self._rest)

    def lines(self) -> Iterator[str]:
        return itertools.chain.from_iterable(self.batches())


def read_lines(path: Path) -> Iterator[str]:
    return Text(path).lines()


def _batches(path: Path) -> Iterator[list[str]]:
    count = 0
    for lines in _unchecked_batches(path):
        if max(map(len, lines)) > LONGEST_LINE:
            number = next(n for n, line in enumerate(lines, count + 1) if len(line) > LONGEST_LINE)
            raise InputError(f"{path}, line {number}: longer than {LONGEST_LINE:,} characters")
        count += len(lines)
        yield lines


def _unchecked_batches(path: Path) -> Iterator[list[str]]:
    try:
        with path.open("rb") as raw:
            start = raw.peek(4)
            if start.startswith(b"PK\x03\x04"):
                yield from _gathered(sheet_lines(path, raw))
            elif start.startswith(b"\x1f\x8b"):
                yield from _decoded(cast(io.BufferedReader, gzip.GzipFile(fileobj=raw)))
            else:
                yield from _decoded(raw)
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _decoded(raw: io.BufferedReader) -> Iterator[list[str]]:
    encoding = detect_encoding(raw.peek(_MARKLESS_BYTES))
    errors = "cellwatch-legacy" if encoding == "utf-8-sig" else "strict"
    with io.TextIOWrapper(raw, encoding, errors) as text:
        while batch := text.read(_BATCH_SIZE):
            if not batch.endswith("\n"):
                batch += text.readline(LONGEST_LINE + 1)
            yield batch.removesuffix("\n").rstrip(_DOS_END).split("\n")


def _gathered(lines: Iterator[str]) -> Iterator[list[str]]:
    batch, size = [], 0
    for line in lines:
        batch.append(line)
        if (size := size + len(line) + 1) >= _BATCH_SIZE:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
