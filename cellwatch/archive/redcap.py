"""A band's reads in a REDCap project, one record each. docs/published-methods.md describes the project.

Reads are taken from the bus, posted, and only then committed. While REDCap refuses, nothing more is read, and the
bus keeps it. A record's id comes from the read, so one that is posted twice overwrites itself.
"""

import ipaddress
import logging
import re
from collections.abc import Callable, Iterator
from time import monotonic, sleep
from typing import Any
from urllib.parse import urlsplit
from zlib import crc32

from ingest.rfid import table
from schemas.bus import Inbox
from schemas.errors import InputError
from schemas.records import SECOND_US, Frame

log = logging.getLogger(__name__)

Row = dict[str, str]

FIELDS = ("record_id", "cell", *table.COLUMNS)
FORM = "cellwatch_read_v1"
_DICTIONARY = (
    "Variable / Field Name,Form Name,Section Header,Field Type,Field Label,"
    '"Choices, Calculations, OR Slider Labels",Field Note,Text Validation Type OR Show Slider Number,'
    "Text Validation Min,Text Validation Max,Identifier?,Branching Logic (Show field only if...),Required Field?,"
    "Custom Alignment,Question Number (surveys only),Matrix Group Name,Matrix Ranking?,Field Annotation"
)
_ID = re.compile(r"(\d{16})-([0-9a-f]{8})-\d+")
_BATCH = 500  # records in a request
_GATHER_S = 0.75  # as published
_TIMEOUT_S, _LONGEST_WAIT_S = 60, 60


class Refused(InputError):
    """REDCap could not be reached, or did not do all that it was asked."""


def dictionary() -> str:
    """The data dictionary to upload. Labels repeat the names, so that an export with labels can be read too."""
    return "\n".join([_DICTIONARY, *(f"{name},{FORM},,text,{name}{',' * 13}" for name in FIELDS)])


def records_of(band: table.Band, frame: Frame, span_s: tuple[float, float]) -> Iterator[Row]:
    """Ids begin with the time in microseconds, so an export is in order of time."""
    for place, row in enumerate(table.rows(band.reads(frame))):
        if span_s[0] <= float(row[0]) < span_s[1]:
            record_id = f"{row[0].replace('.', ''):0>16}-{_mark(band.cell)}-{place}"
            yield dict(zip(FIELDS, (record_id, band.cell, *row), strict=True))


def _mark(cell: str) -> str:
    return f"{crc32(cell.encode()):08x}"


class Project:
    def __init__(self, url: str, token: str) -> None:
        import redcap.project  # slow to import

        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or not url.endswith("/api/"):
            raise InputError(
                '--url must be the address of the API, such as "https://redcap.example.org/api/"'
            )
        if parts.scheme == "http" and not _is_loopback(parts.hostname):
            raise InputError("--url must begin with https, since the token and a person's data go to it")
        if not re.fullmatch(r"[0-9A-Fa-f]{32}", token):
            raise InputError("the token must be a project's API token, which has 32 hexadecimal digits")
        # A redirect would hand the token to whichever server it names.
        self._project = redcap.project.Project(url, token, timeout=_TIMEOUT_S, allow_redirects=False)
        self._url, self._token = url, token

    def post(self, records: list[Row]) -> None:
        answer = self._ask(lambda: self._project.import_records(records, overwrite="overwrite"))
        if not isinstance(answer, dict) or str(answer.get("count")) != str(len(records)):
            raise Refused(f"{self._url}: did not confirm all of {len(records)} records")

    def fetch(self, cell: str | None, span_s: tuple[float, float]) -> Iterator[Row]:
        """In order of time, and in batches, since a server runs out of memory on a large export."""
        named = [_ID.fullmatch(row["record_id"]) for row in self._export(fields=["record_id"])]
        ids = sorted(
            found[0]
            for found in named
            if found
            and span_s[0] <= int(found[1]) / SECOND_US < span_s[1]
            and (not cell or found[2] == _mark(cell))
        )
        for start in range(0, len(ids), _BATCH):
            rows = self._export(records=ids[start : start + _BATCH], fields=list(FIELDS))
            yield from sorted(rows, key=lambda row: row["record_id"])

    def _export(self, fields: list[str], records: list[str] | None = None) -> list[Row]:
        rows = self._ask(lambda: self._project.export_records(records=records, fields=fields))
        if not isinstance(rows, list) or not all(
            isinstance(row, dict) and row.keys() >= set(fields) for row in rows
        ):
            raise Refused(
                f"{self._url}: the export lacks fields. Give the token the right to the full data set"
            )
        return rows

    def _ask(self, request: Callable[[], Any]) -> Any:
        try:
            return request()
        except ValueError:
            raise Refused(f"{self._url}: the answer is not that of REDCap's API") from None
        except OSError as error:  # all errors of `requests` are, and PyCap's too
            raise Refused(f"{self._url}: {str(error).replace(self._token, '...')[:300]}") from None


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def post_next(inbox: Inbox, band: table.Band, span_s: tuple[float, float], project: Project) -> list[Row]:
    """Gathers what the bus has for a moment. Returns it once REDCap has it all, however long that takes."""
    records: list[Row] = []
    until_s = monotonic() + _GATHER_S
    while monotonic() < until_s and len(records) < _BATCH:
        records += (
            record for frame in band.frames(inbox.poll(0.1)) for record in records_of(band, frame, span_s)
        )
    records = list({record["record_id"]: record for record in records}.values())  # the bus may repeat a frame
    for start in range(0, len(records), _BATCH):
        _keep_posting(project, records[start : start + _BATCH])
    inbox.commit()
    return records


def _keep_posting(project: Project, records: list[Row]) -> None:
    """A refusal is waited out too: a token or a field can be mended, and the reads cannot be had again."""
    wait_s = 1
    while True:
        try:
            return project.post(records)
        except Refused as error:
            log.error("%s. Trying again in %d s; the broker keeps reads for 24 hours", error, wait_s)
        sleep(wait_s)
        wait_s = min(2 * wait_s, _LONGEST_WAIT_S)
