"""Writes a command's result to a file, whole or not at all."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from schemas.errors import InputError


def check_place(option: str, path: Path, *inputs: Path) -> None:
    """Before long work, so that a slip costs neither the work nor a recording."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"{option} {path}: {'is a folder' if path.is_dir() else 'its folder does not exist'}"
        )
    if path.exists() and any(given.exists() and path.samefile(given) for given in inputs):
        raise InputError(f"{option} {path}: is the file being read")


def save(option: str, path: Path, chunks: Iterable[bytes], private: bool = False) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        if path.exists() and not path.is_file():  # a pipe or a device is written to, not replaced
            with path.open("wb") as stream:
                stream.writelines(chunks)
            return
        draft.touch(0o600 if private else 0o666, exist_ok=False)
        with draft.open("wb") as file:
            file.writelines(chunks)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{option} {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
