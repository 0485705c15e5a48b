"""Brings a backup back to a site that is stopped. What was there is set aside, never deleted."""

import json
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from alerting.access.local_admin import open_admin
from alerting.role import sole_use
from alerting.runtime.database import copy_database, open_to_read, set_aside
from cellwatch.bus.tables import has_members
from cellwatch.runtime.liveness import is_alive
from cellwatch.site.backup import bundle, workers
from cellwatch.site.backup.take import databases, sensor_files
from cellwatch.site.model import Cell, Site, load
from processors.agents.app import GROUP
from schemas.errors import InputError
from schemas.records import iso_time, now_us


def bring_back(file: Path, site_file: Path, with_workers: bool) -> Iterator[str]:
    """Yields a line for each thing done. Raises InputError and BusUnavailable."""
    try:
        with ExitStack() as stack:
            folder = Path(
                stack.enter_context(tempfile.TemporaryDirectory(dir=site_file.parent, prefix=".cellwatch-"))
            )
            manifest = bundle.unpack(file, folder)
            yield f"{file}: {manifest.site}, as it was at {iso_time(manifest.time_us)}"
            if not site_file.exists():
                yield _put(folder / bundle.SITE_FILE, site_file)
            site = load(site_file)
            if site.site.name != manifest.site:
                raise InputError(f"{site_file} is of {site.site.name!r}, and the backup of {manifest.site!r}")
            if is_alive(site.site.data_dir):
                raise InputError("the site is running. Stop it first")
            stack.enter_context(sole_use(site.site.data_dir))
            if with_workers and bundle.WORKER_STATE in manifest.members:
                yield from _restore_workers(site, json.loads((folder / bundle.WORKER_STATE).read_text()))
            else:
                yield "NOT RESTORED: profiles and vacancies set by staff. Check every cell's in the console"
            yield from _restore_files(site, site_file, folder, manifest)
            with open_admin(site.alerting()) as admin:
                admin.record("site.restored", file=file.name, taken_us=manifest.time_us)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"the restore is not complete: {error}. Mend that, and run it again") from None


def _restore_workers(site: Site, state: dict[str, Any]) -> Iterator[str]:
    with workers.bus_of(site) as bus:
        if site.kafka.bootstrap and has_members(bus, GROUP):
            raise InputError(
                "a worker is running, and would undo the restore. Stop the site on every host first"
            )
        cells = workers.write_state(bus, state)
    yield f"workers: the state of {len(state['cells'])} cells"
    for cell in site.cells:
        if cell.id in state["cells"]:
            yield from _orders_in_words(cell, state["cells"][cell.id]["orders"], cells[cell.id]["orders"])


def _orders_in_words(cell: Cell, saved: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    profile = now["profile"] if now["site_profile"] == cell.profile else cell.profile  # a changed file wins
    if profile != saved["profile"]:
        yield f"{cell.id}: profile {profile}, as it is now, and NOT {saved['profile']}, as in the backup"
    elif profile != cell.profile:
        yield f"{cell.id}: profile {profile}"
    if (now["vacant_until_us"] or 0) > now_us():
        yield f"{cell.id}: vacant until {iso_time(now['vacant_until_us'])}"
    elif (saved["vacant_until_us"] or 0) > now_us():
        yield f"{cell.id}: occupied, as it is now, and NOT vacant, as in the backup"


def _restore_files(site: Site, site_file: Path, folder: Path, manifest: bundle.Manifest) -> Iterator[str]:
    for path in databases(site):
        if path.name in manifest.members:
            kept = f"; the one that was there is now {set_aside(path).name}" if path.exists() else ""
            set_aside(path)  # a write-ahead log that has lost its file would be applied to this one
            with closing(open_to_read(folder / path.name)) as source:
                copy_database(source, path)
            yield f"{path}: restored{kept}"
    named = {
        path: manifest.sensor_files[at] for at, path in sensor_files(site) if at in manifest.sensor_files
    }
    for path, member in (named | {site_file: bundle.SITE_FILE}).items():
        if not path.exists():
            yield _put(folder / member, path)
        elif path.read_bytes() != (folder / member).read_bytes():
            _put(folder / member, beside := path.with_name(f"{path.name}.from-backup"))
            yield f"{path}: differs, and is left as it is. The backup's is {beside.name}"


def _put(source: Path, path: Path) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(0o600)
    shutil.copyfile(source, path)
    return f"{path}: restored"
