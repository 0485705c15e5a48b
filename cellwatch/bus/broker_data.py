"""What a power cut can do to the local broker's files. Whatever is damaged is moved, and never deleted."""

import logging
import re
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from cellwatch.runtime.files import write_whole

log = logging.getLogger(__name__)

DATA = "data"
_DAMAGED = "damaged-"
_IDENTITY = "meta.properties"
_PROBE_BYTES = 2**20
# Kafka refuses to start if it cannot read one of these, and makes it again if it is missing.
_FORMS = {
    "*-checkpoint": rb"(\d+\n\d+\n([\w.-]+( -?\d+)+\n)*)?",
    "partition.metadata": rb"version: \d+\ntopic_id: [\w-]+\n?",
    "quorum-state": rb"\{[^\0]*\}\s*",
    _IDENTITY: rb"[^\0]*cluster\.id=[^\0]*",
}


def set_aside_folders(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"{_DAMAGED}*"))


def is_formatted(folder: Path) -> bool:
    return (folder / DATA / _IDENTITY).exists()


def keep_identity(folder: Path) -> None:
    """Without this one small file, Kafka would not know its data."""
    write_whole(folder / _IDENTITY, (folder / DATA / _IDENTITY).read_text())


def repair(folder: Path) -> None:
    """Set aside the unreadable files that Kafka can do without."""
    data, aside = folder / DATA, None
    for pattern, form in _FORMS.items():
        for path in [*data.glob(pattern), *data.glob(f"*/{pattern}")]:
            if not _has_form(path, form):
                aside = aside or _new_folder(folder)
                moved = aside / path.relative_to(folder)
                moved.parent.mkdir(parents=True, exist_ok=True)
                path.rename(moved)
                log.error("%s is damaged; it is now in %s", path, aside)
    if data.is_dir() and not is_formatted(folder) and _has_form(folder / _IDENTITY, _FORMS[_IDENTITY]):
        shutil.copy(folder / _IDENTITY, data)


def set_all_aside(folder: Path) -> Path:
    aside = _new_folder(folder)
    (folder / DATA).rename(aside / DATA)
    return aside


def put_back(folder: Path, aside: Path) -> None:
    """In place of the data of a broker that never started."""
    shutil.rmtree(folder / DATA, ignore_errors=True)
    (aside / DATA).rename(folder / DATA)
    aside.rmdir()


def has_room(folder: Path) -> bool:
    with suppress(OSError), tempfile.TemporaryFile(dir=folder) as probe:
        probe.write(bytes(_PROBE_BYTES))
        probe.flush()
        return True
    return False


def _has_form(path: Path, form: bytes) -> bool:
    try:
        text = path.read_bytes()
    except FileNotFoundError:
        return False
    if path.name.endswith("-checkpoint") and text and re.fullmatch(form, text):
        return int(text.split()[1]) == text.count(b"\n") - 2  # its second line counts those after it
    return bool(re.fullmatch(form, text))


def _new_folder(folder: Path) -> Path:
    now = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    return Path(tempfile.mkdtemp(prefix=f"{_DAMAGED}{now}-", dir=folder))
