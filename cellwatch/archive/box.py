"""A black box, and the zip file that it is exported as."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from alerting.reports.archive import Pin
from cellwatch.archive.cipher import Keys
from cellwatch.archive.container import Encoder, Kept, Settings, read_container
from cellwatch.archive.setup import CellSetup
from schemas.errors import InputError

VERSION = 1
_MANIFEST = "cellwatch-black-box.json"
_LARGEST = 2 * 10**9  # bytes, unpacked


@dataclass(frozen=True)
class BlackBox:
    pin: Pin
    records: Sequence[Kept]
    journal: Sequence[dict[str, Any]]
    exported_us: int
    problems: Sequence[str] = ()
    """What could not be read when it was put together."""

    @property
    def start_us(self) -> int:
        """Where results begin: after the run-up, or with the first record if that is later."""
        return max(self.first_us, self.pin.from_us)

    @property
    def first_us(self) -> int:
        return next((r.time_us for r in self.records if not isinstance(r, Settings)), self.pin.from_us)

    def setup(self) -> CellSetup | None:
        """As it was when the alarm was raised."""
        known = [record for record in self.records if isinstance(record, Settings)]
        in_force = [record for record in known if record.time_us <= self.pin.raised_us] or known[:1]
        return CellSetup.parse(in_force[-1].setup) if in_force else None


def pack(box: BlackBox, report: str) -> bytes:
    setup = box.setup()
    members = {
        "report.html": report.encode(),
        "records.avro": Encoder().encode(box.records),
        "settings.json": (setup.model_dump_json(indent=2) if setup else "null").encode(),
        "journal.jsonl": "".join(json.dumps(entry) + "\n" for entry in box.journal).encode(),
    }
    manifest = {
        "version": VERSION,
        "pin": asdict(box.pin),
        "exported_us": box.exported_us,
        "problems": box.problems,
        "sha256": {name: hashlib.sha256(data).hexdigest() for name, data in members.items()},
    }
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as zipped:
        zipped.writestr(_MANIFEST, json.dumps(manifest, indent=2))
        for name, data in members.items():
            zipped.writestr(name, data, zipfile.ZIP_STORED if name.endswith(".avro") else None)
    return out.getvalue()


def is_box(path: Path) -> bool:
    """Also true of one that has been cut short, so that `unpack` can say so."""
    if not path.is_file():  # a pipe must not be read twice
        return False
    try:
        with path.open("rb") as file:
            start = file.read(30 + len(_MANIFEST))
            if not start.startswith(b"PK\x03\x04"):
                return False
            return start.endswith(_MANIFEST.encode()) or _MANIFEST in zipfile.ZipFile(file).namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def unpack(path: Path) -> BlackBox:
    """Raises InputError unless it is whole."""

    def refuse(cause: str) -> None:
        raise InputError(f"{path}: {cause}")

    try:
        with zipfile.ZipFile(path) as zipped:
            if sum(member.file_size for member in zipped.infolist()) > _LARGEST:
                refuse(f"unpacks to more than {_LARGEST // 10**9} GB")
            manifest = json.loads(zipped.read(_MANIFEST))
            if manifest["version"] > VERSION:
                refuse(f"has version {manifest['version']}, from a later release of cellwatch")
            members = {name: zipped.read(name) for name in ("records.avro", "journal.jsonl")}
        for name, data in members.items():
            if hashlib.sha256(data).hexdigest() != manifest["sha256"][name]:
                refuse(f"{name} has been changed since the export")
        return BlackBox(
            Pin(**manifest["pin"]),
            list(read_container(io.BytesIO(members["records.avro"]), "records.avro", Keys(), refuse)),
            [json.loads(line) for line in members["journal.jsonl"].splitlines()],
            manifest["exported_us"],
            manifest["problems"],
        )
    except (
        OSError,
        EOFError,
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        TypeError,
        ValueError,
        RuntimeError,
    ) as error:
        raise InputError(f"{path}: not a whole black box ({error}). Export it again") from None
