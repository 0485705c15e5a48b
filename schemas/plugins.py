"""Finds what other packages add through entry points. docs/plugins.md names the groups."""

import logging
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from schemas.errors import InputError

log = logging.getLogger(__name__)


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    """By name. Nothing is imported."""
    return {point.name: point for point in entry_points(group=f"cellwatch.{group}")}


def load(group: str, name: str) -> Any:
    """Raises InputError, whatever the plug-in's own code raises."""
    point = installed(group)[name]
    try:
        return point.load()
    except Exception as error:
        raise InputError(f"the plug-in {name!r} ({point.value}) cannot be loaded: {error!r}") from None


def pass_over(error: InputError) -> None:
    """A broken plug-in must not stop a site that does not use it."""
    log.warning("%s; it is left out", error)
