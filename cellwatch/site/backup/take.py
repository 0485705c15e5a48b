"""Takes a backup, whether or not the site is running."""

import json
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from alerting.access.local_admin import open_admin
from alerting.journal import reader
from alerting.night.log import FILE_NAME as NIGHT_FILE
from alerting.runtime.database import copy_database, open_to_read
from alerting.standby.rows import leave_standby
from cellwatch.site.backup import bundle, workers
from cellwatch.site.model import Site
from schemas.errors import InputError
from schemas.records import now_us
from schemas.version import VERSION


def databases(site: Site) -> list[Path]:
    config = site.alerting()
    return [config.journal_file, config.accounts_file, config.data_dir / NIGHT_FILE]


def sensor_files(site: Site) -> Iterator[tuple[str, Path]]:
    for cell in site.cells:
        for sensor in cell.sensors:
            for key, path in (("model", sensor.model), ("calibration", sensor.calibration)):
                if path:
                    yield f"{cell.id}/{sensor.id}/{key}", path


def take(site: Site, site_file: Path, file: Path, with_workers: bool) -> list[str]:
    """Returns lines that say what it holds. Raises InputError and BusUnavailable."""
    journal = site.alerting().journal_file
    if file.exists():
        raise InputError(f"{file} is there already. Give each backup a name of its own")
    if not any(path.exists() for path in databases(site)):
        raise InputError(
            f"{site.site.data_dir} has no journal or accounts. Run this where the alerting role runs"
        )
    try:
        with tempfile.TemporaryDirectory(dir=file.parent, prefix=".cellwatch-") as name:
            folder, said = Path(name), []
            if with_workers:
                with workers.bus_of(site) as bus:
                    state = workers.read_state(bus)
                (folder / bundle.WORKER_STATE).write_text(json.dumps(state))
                said.append(f"workers: the state of {len(state['cells'])} cells, with profiles and vacancies")
            for path in filter(Path.exists, databases(site)):
                _copy(path, folder / path.name)
                said.append(_describe(folder / path.name) if path == journal else path.name)
            shutil.copyfile(site_file, folder / bundle.SITE_FILE)
            places = dict(sensor_files(site))
            members = {path: f"sensor-file-{n}" for n, path in enumerate(dict.fromkeys(places.values()), 1)}
            for path, member in members.items():
                shutil.copyfile(path, folder / member)
            manifest = bundle.Manifest(
                version=bundle.VERSION,
                site=site.site.name,
                release=VERSION,
                time_us=now_us(),
                members=sorted(path.name for path in folder.iterdir()),
                sensor_files={place: members[path] for place, path in places.items()},
            )
            bundle.pack(folder, manifest, file)
    except OSError as error:
        raise InputError(f"no backup was written: {error.filename or file}: {error.strerror}") from None
    with open_admin(site.alerting()) as admin:
        admin.record("site.backed_up", file=file.name, workers=with_workers)
    return [*said, f"{site_file.name}, and {len(members)} models and calibrations"]


def _copy(path: Path, copy: Path) -> None:
    try:
        with closing(open_to_read(path)) as source:
            copy_database(source, copy)
    except sqlite3.Error as error:
        raise InputError(f"no backup was written: {path}: {error}") from None
    leave_standby(copy)


def _describe(journal: Path) -> str:
    """A broken chain is evidence too, and is kept as it is."""
    try:
        head = reader.verify(journal)
    except reader.Broken as fault:
        return f"{journal.name}: BROKEN: {fault}"
    return f"{journal.name}: {head.number} entries, chain unbroken. Head {head}"
