"""From a port to the sensor's table in a site file."""

from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from cellwatch import sensors
from ingest.adapter import SensorConfig
from schemas.errors import InputError

_BY_ID = Path("/dev/serial/by-id")


def serial_kinds() -> dict[str, type[SensorConfig]]:
    adapters = [pair for sensor in sensors.every() for pair in sensor.adapters.items()]
    return {
        kind: each.config for kind, each in adapters if {"port", "baud"} <= each.config.model_fields.keys()
    }


def lasting_name(port: str) -> str:
    """ttyUSB numbers follow the order of plugging in, and after a restart may belong to another cell's device."""
    if "://" in port:
        return port
    links = [str(link) for link in sorted(_BY_ID.glob("*")) if link.resolve() == Path(port).resolve()]
    return links[0] if links else str(Path(port).absolute())


def config_of(table: dict[str, Any]) -> SensorConfig:
    """Raises InputError."""
    try:
        return serial_kinds()[table["kind"]].model_validate(table)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(": ".join([table["kind"], *map(str, first["loc"]), cause])) from None


def site_lines(table: dict[str, Any], profile: str) -> str:
    cell = tomli_w.dumps({"id": "A-101", "profile": profile})
    return f"[[cells]]\n{cell}\n[[cells.sensors]]\n{tomli_w.dumps(table)}"
