"""What the site needs of this machine: secrets, models, folders and a port."""

import errno
import os
import shutil
import socket
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import aiohttp

from alerting import role as alerting
from alerting.reports.archive import SILENT_US
from cellwatch.archive.reader import ArchiveReader
from cellwatch.checks.result import Outcome, Result
from cellwatch.site.model import Site
from schemas.errors import InputError
from schemas.records import now_us

_LOW_MB = 1000  # a full spool of the default size, and as much again


def check_file(site: Site, path: Path) -> Iterator[Result]:
    """For a file that has loaded: whatever else would keep a role from starting."""
    causes = []
    for attempt in (partial(alerting.check, site.alerting()), site.try_methods):
        try:
            attempt()
        except InputError as error:
            causes.append(str(error))
    yield from (Result("FAILED", str(path), cause) for cause in causes)
    if not causes:
        sensors = sum(len(cell.sensors) for cell in site.cells)
        yield Result(
            "ok", str(path), f"cells {len(site.cells)}, sensors {sensors}, routes {len(site.routes)}"
        )


def check_folder(subject: str, folder: Path, low_mb: float = _LOW_MB) -> Result:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        return Result("FAILED", subject, f"{nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        return Result("FAILED", subject, f"{nearest} cannot be written by this user")
    free_mb = shutil.disk_usage(nearest).free // 10**6
    outcome: Outcome = "FAILED" if free_mb == 0 else "warning" if free_mb < low_mb else "ok"
    return Result(outcome, subject, f"{folder} has {free_mb:,} MB free")


def check_archive(reader: ArchiveReader) -> Result:
    try:
        status = reader.status()
    except (InputError, OSError) as error:
        return Result("FAILED", "archive", str(error))
    # Where the archive role has a container of its own, this one may only read the folder.
    if status.written_us and abs(now_us() - status.written_us) < SILENT_US:
        result = Result("ok", "archive", f"{reader.folder} is being written")
    else:
        result = check_folder("archive", reader.folder, reader.section.min_free_gb * 1000)
    return result._replace(text=f"{result.text}; {'' if status.encrypted else 'not '}encrypted")


async def running_console(site: Site) -> str | None:
    """What a cellwatch at `web.listen` says of its cells; None if there is none."""
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=5)) as session,
            # The certificate is for the name that staff use, and nothing secret is sent.
            session.get(f"{site.web.url}/readyz", ssl=False, allow_redirects=False) as answer,
        ):
            text = (await answer.content.read(200)).decode(errors="replace").strip()
    except (aiohttp.ClientError, TimeoutError):
        return None
    return text if text.endswith("cells have counters") else None


def check_console(site: Site, says: str | None) -> Result:
    address = site.web.listen
    if says:
        return Result("ok", "console", f"cellwatch is running at {site.web.url}/; {says}")
    try:
        family, *_, target = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)[0]
        with socket.socket(family) as probe:  # bound but never listening, it keeps no role from starting
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(target)
    except (OSError, UnicodeError) as error:
        taken = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = "it is held by another program, or by an alerting role that hangs" if taken else error
        return Result("FAILED", "console", f"cannot listen on {address}: {cause}")
    return Result("ok", "console", f"not running on this machine; {address} is free")
