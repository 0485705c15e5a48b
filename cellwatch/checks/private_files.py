"""Files that only their owner should be able to read."""

import stat
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel

from cellwatch.bus.cluster import KAFKA_FOLDER, PASSWORD_FILE
from cellwatch.checks.result import Result
from cellwatch.site.backup.bundle import SITE_FILE
from cellwatch.site.model import Site

_SECRET_KEYS = ("secret_file", "key_file", "tls_key")


def check_private_files(site: Site, site_file: Path) -> Iterator[Result]:
    """Only warnings, since a deployment may share a secret with a group on purpose."""
    data_dir = site.site.data_dir
    own = [data_dir / PASSWORD_FILE, site.alerting().accounts_file]
    if site.kafka.local_auth:
        own.append(data_dir / KAFKA_FOLDER)
    own += [path for folder in (site_file.parent, data_dir) for path in _backups_in(folder)]
    for path in dict.fromkeys([*_named_in(site), *own]):
        with suppress(OSError):  # whatever needs the file says that it is missing
            if (mode := stat.S_IMODE(path.stat().st_mode)) & 0o077:
                right = "700" if path.is_dir() else "600"
                yield Result("warning", str(path), f"open to other users (mode {mode:o}). Use chmod {right}")


def _backups_in(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.glob("*.zip")):
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            if SITE_FILE in archive.namelist():
                yield path


def _named_in(value: object, key: str = "") -> Iterator[Path]:
    if isinstance(value, BaseModel):
        for name, inner in value:
            yield from _named_in(inner, name)
    elif isinstance(value, list):
        for inner in value:
            yield from _named_in(inner, key)
    elif isinstance(value, Path) and key in _SECRET_KEYS:
        yield value
