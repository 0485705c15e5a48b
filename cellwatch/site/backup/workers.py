"""What the workers keep in Kafka: profiles and vacancies set by staff, counters, and what methods have learned."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from cellwatch.bus.admin import BusUnavailable
from cellwatch.bus.broker import local_broker
from cellwatch.bus.clients import KafkaBus
from cellwatch.bus.tables import read_table, write_table
from cellwatch.site.connection import connect
from cellwatch.site.model import Site
from schemas.errors import InputError
from schemas.profiles import PROFILES
from schemas.topics import CELL_TABLE, SENSOR_TABLE

Rows = dict[str, Any]
_TABLES = {"cells": CELL_TABLE, "sensors": SENSOR_TABLE}


@contextmanager
def bus_of(site: Site) -> Iterator[KafkaBus]:
    """The local broker of a site that is stopped runs for as long as this lasts. Raises BusUnavailable."""
    with ExitStack() as stack:
        if not site.kafka.bootstrap:
            try:
                broker = stack.enter_context(local_broker(site.site.data_dir, site.kafka.local_auth))
            except InputError:  # the site is running it
                pass
            else:
                if "memory" in broker.description:
                    raise BusUnavailable("Apache Kafka cannot run here, so the workers' state has no place")
        yield connect(site)


def read_state(bus: KafkaBus) -> dict[str, Rows]:
    return {name: read_table(bus, topic) for name, topic in _TABLES.items()}


def write_state(bus: KafkaBus, state: dict[str, Rows]) -> Rows:
    """No worker may be running. Returns the cells as they now are."""
    present = read_table(bus, CELL_TABLE)
    cells = {cell: safer_of(saved, present.get(cell)) for cell, saved in state["cells"].items()}
    write_table(bus, CELL_TABLE, cells, lambda cell: cell)
    write_table(bus, SENSOR_TABLE, state["sensors"], lambda key: key.partition("/")[0])
    return present | cells


def safer_of(saved: Rows, present: Rows | None) -> Rows:
    """Kafka may have outlived the files, or the site may have been started afresh. A restore lessens no cover."""
    if present is None:
        return saved
    strictest = min(
        present["orders"], saved["orders"], key=lambda orders: PROFILES[orders["profile"]].alarm_s
    )
    return present | {
        "orders": present["orders"] | {key: strictest[key] for key in ("profile", "site_profile")}
    }
