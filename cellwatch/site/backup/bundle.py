"""The backup's file: a ZIP archive with a manifest."""

import os
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field, ValidationError

from schemas.errors import InputError

VERSION = 1
SITE_FILE, WORKER_STATE = "site.toml", "workers.json"
_MANIFEST = "manifest.json"

Member = Annotated[str, Field(pattern=r"^\w[\w.-]*$")]


class _Versioned(BaseModel):
    version: int


class Manifest(_Versioned):
    site: str
    release: str
    time_us: int
    members: list[Member]
    sensor_files: dict[str, Member]
    """The member for each `cell/sensor/key` of the site file that names a model or a calibration."""


def pack(folder: Path, manifest: Manifest, file: Path) -> None:
    """It appears whole or not at all. Raises OSError."""
    partial = folder / "backup.partial"
    with os.fdopen(os.open(partial, os.O_CREAT | os.O_WRONLY, 0o600), "wb") as output:
        with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            archive.writestr(_MANIFEST, manifest.model_dump_json(indent=2))
            for name in manifest.members:
                (folder / name).chmod(0o600)  # unzip gives files the mode that they had
                archive.write(folder / name, name)
        output.flush()
        os.fsync(output.fileno())
    partial.replace(file)


def unpack(file: Path, folder: Path) -> Manifest:
    """Every member is checked against its checksum. Raises InputError."""
    try:
        with zipfile.ZipFile(file) as archive:
            text = archive.read(_MANIFEST)
            if (version := _Versioned.model_validate_json(text).version) > VERSION:
                raise InputError(f"{file} has version {version}, from a later release of cellwatch")
            manifest = Manifest.model_validate_json(text)
            for name in {SITE_FILE, *manifest.members, *manifest.sensor_files.values()}:
                with archive.open(name) as member, (folder / name).open("wb") as output:
                    (folder / name).chmod(0o600)
                    shutil.copyfileobj(member, output)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValidationError, RuntimeError):
        raise InputError(f"{file} is not a cellwatch backup, or is damaged") from None
    except OSError as error:
        raise InputError(f"{file} cannot be unpacked: {error.strerror}") from None
    return manifest
