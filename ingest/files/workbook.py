"""The first sheet of an .xlsx workbook, as lines of tab-separated text."""

import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from schemas.errors import InputError

_LARGEST_HELD = 100_000_000  # bytes: sheets are streamed, but their texts and styles are read whole


def sheet_lines(path: Path, raw: IO[bytes]) -> Iterator[str]:
    import openpyxl  # slow to import, and seldom needed

    try:
        held = (part for part in zipfile.ZipFile(raw).infolist() if "worksheets/" not in part.filename)
        if sum(part.file_size for part in held) > _LARGEST_HELD:
            raise ValueError(f"it unpacks to more than {_LARGEST_HELD // 10**6} MB beside its sheets")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            sheet = openpyxl.load_workbook(raw, read_only=True, data_only=True).worksheets[0]
        sheet.reset_dimensions()  # some writers state a wrong size, and rows beyond it would be dropped
        for row in sheet.iter_rows(values_only=True):
            yield "\t".join(map(_text, row))
    except Exception as error:  # openpyxl and zipfile raise a dozen kinds on a damaged file
        raise InputError(f"{path}: a zip archive, but not a readable .xlsx workbook ({error})") from None


def _text(value: object) -> str:
    """Without the characters that would end the cell, or join it to the next."""
    return "" if value is None else " ".join(str(value).split()).replace('"', "'")
