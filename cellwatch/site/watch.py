"""Follows the site file, so that cells can change without a restart."""

import asyncio
import logging
from collections.abc import AsyncIterator
from pathlib import Path

from cellwatch.site.model import Site, load
from schemas.errors import InputError

log = logging.getLogger(__name__)

_EVERY_S = 1.0


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


async def changed_cells(path: Path, site: Site) -> AsyncIterator[Site]:
    """Yields the site with its new cells. A file that is wrong changes nothing."""
    loaded, seen = None, _stamp(path)
    while True:
        await asyncio.sleep(_EVERY_S)
        before, seen = seen, _stamp(path)
        if seen in (loaded, None) or seen != before:  # half a file may be valid, and would drop cells
            continue
        loaded = seen
        try:
            new = await asyncio.to_thread(_load_and_try, path, site)
        except InputError as error:
            log.error("the site file is ignored, and the cells stay as they were: %s", error)
            continue
        if new.model_copy(update={"cells": site.cells}) != site:
            log.warning("%s: changes outside [[cells]] wait for a restart", path)
        if new.cells != site.cells:
            log.info("%s changed: %d cells", path, len(new.cells))
            site = site.model_copy(update={"cells": new.cells})
            yield site


def _load_and_try(path: Path, before: Site) -> Site:
    site = load(path)
    # Only a named file can be wrong here, and trying the methods costs a role seconds of imports.
    names_files = any(sensor.model or sensor.calibration for cell in site.cells for sensor in cell.sensors)
    if names_files and site.cells != before.cells:
        site.try_methods()
    return site
