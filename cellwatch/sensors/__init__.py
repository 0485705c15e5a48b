"""The sensors that cellwatch knows. To add one, write a module here, named after it, that defines `SENSOR`."""

import importlib
import pkgutil

from cellwatch.sensors.registration import Sensor
from schemas.errors import InputError

NAMES = tuple(module.name for module in pkgutil.iter_modules(__path__) if module.name != "registration")


def get(name: str) -> Sensor:
    if name not in NAMES:
        raise InputError(f"unknown sensor {name!r}; choose from {', '.join(NAMES)}")
    sensor: Sensor = importlib.import_module(f"{__name__}.{name}").SENSOR
    return sensor


def every() -> list[Sensor]:
    return [get(name) for name in NAMES]
