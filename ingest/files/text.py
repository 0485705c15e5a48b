"""The one place where a file's bytes become lines: gzip, workbooks, byte-order marks and code pages."""

import codecs
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from schemas.errors import InputError

LONGEST_LINE = 1_000_000  # characters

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
    even, odd = start[0:400:2], start[1:400:2]
    if odd and odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if odd and even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8-sig"


def read_lines(path: Path) -> Iterator[str]:
    """Streams the lines, without their ends. A workbook's first sheet reads as tab-separated text."""
    try:
        with path.open("rb") as raw:
            start = raw.peek(4)
            if start.startswith(b"PK\x03\x04"):
                yield from _sheet_lines(path, raw)
            elif start.startswith(b"\x1f\x8b"):
                yield from _text_lines(path, cast(io.BufferedReader, gzip.GzipFile(fileobj=raw)))
            else:
                yield from _text_lines(path, raw)
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _text_lines(path: Path, raw: io.BufferedReader) -> Iterator[str]:
    encoding = detect_encoding(raw.peek(400))
    errors = "cellwatch-legacy" if encoding == "utf-8-sig" else "strict"
    with io.TextIOWrapper(raw, encoding, errors) as text:
        for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE + 1), ""), 1):
            if len(line) > LONGEST_LINE:
                raise InputError(f"{path}, line {number}: longer than {LONGEST_LINE:,} characters")
            if number == 1 and "\0" in line:
                raise InputError(f"{path}, line 1: binary data, not a text file or an .xlsx workbook")
            yield line.rstrip("\n\x1a")


def _sheet_lines(path: Path, raw: IO[bytes]) -> Iterator[str]:
    import openpyxl  # slow to import, and seldom needed

    try:
        workbook = openpyxl.load_workbook(raw, read_only=True, data_only=True)
        sheet = workbook.worksheets[0]
        sheet.reset_dimensions()  # some writers state a wrong size, and rows beyond it would be dropped
        for row in sheet.iter_rows(values_only=True):
            yield "\t".join("" if value is None else " ".join(str(value).split()) for value in row)
    except (zipfile.BadZipFile, KeyError, IndexError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: a zip archive, but not a readable .xlsx workbook ({error})") from None
