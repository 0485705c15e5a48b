"""The sensor that a command's `--cell CELL[/SENSOR]` means."""

from pathlib import Path

from cellwatch.site.model import Site, sensor_of
from ingest.adapter import SensorConfig
from schemas.errors import InputError


def choose_sensor(site: Site, site_file: Path, wanted: str, kind: str) -> tuple[str, SensorConfig]:
    """The cell's id, and the table of its one sensor of this kind."""
    own = [(c.id, s) for c in site.cells for s in c.sensors if sensor_of(s).name == kind]
    matches = [(cell, config) for cell, config in own if wanted in (cell, f"{cell}/{config.id}")]
    if len(matches) != 1:
        listing = ", ".join(f"{cell}/{config.id}" for cell, config in own) or "it has none"
        raise InputError(f"{site_file}: --cell must name one {kind} sensor: {listing}")
    return matches[0]
