"""Reads a site file as TOML, however it was saved."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ingest.files.text import detect_encoding
from schemas.errors import InputError

_LARGEST_FILE = 20_000_000  # bytes: room for 100,000 cells


def parse(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply for a site file") from None
    except tomllib.TOMLDecodeError as error:
        hint = 'Text needs straight quotes, as in name = "North wing"'
        if re.search(r'= *"[^"]*\\', text):
            hint += "; a path with backslashes needs single quotes"
        raise InputError(f"{path}: not valid TOML: {error}. {hint}") from None


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path}: larger than {_LARGEST_FILE // 10**6} MB")
    try:
        return re.sub(r"\r\n?", "\n", data.decode(detect_encoding(data))).rstrip("\x1a")
    except UnicodeDecodeError as error:  # names matter here, and a code page cannot be told from its bytes
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not Unicode text. Save the file as UTF-8") from None
