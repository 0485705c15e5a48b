"""The sensors that cellwatch knows: each module here that defines `SENSOR`, and those of plug-ins."""

import importlib
import pkgutil
from dataclasses import replace
from functools import cache
from typing import TypeVar

from cellwatch.sensors.registration import AdapterKind, Sensor
from schemas import plugins
from schemas.errors import InputError

T = TypeVar("T")

_BUILT_IN = [module.name for module in pkgutil.iter_modules(__path__) if module.name != "registration"]
NAMES = tuple(dict.fromkeys([*_BUILT_IN, *sorted(plugins.installed("sensors"))]))


@cache
def get(name: str) -> Sensor:
    if name not in NAMES:
        raise InputError(f"unknown sensor {name!r}; choose from {', '.join(NAMES)}")
    if name in _BUILT_IN:
        sensor: Sensor = importlib.import_module(f"{__name__}.{name}").SENSOR
    elif (sensor := _plug_in("sensors", name, Sensor)).name != name:
        raise InputError(f"the plug-in {name!r} calls its sensor {sensor.name!r}. The two must agree")
    adapters = dict(sensor.adapters)
    for point in plugins.installed("adapters"):
        owner, _, kind = point.partition(".")
        if owner == name and kind not in adapters:
            try:
                adapters[kind] = _plug_in("adapters", point, AdapterKind)
            except InputError as error:
                plugins.pass_over(error)
    return replace(sensor, adapters=adapters)


def every() -> list[Sensor]:
    found = []
    for name in NAMES:
        try:
            found.append(get(name))
        except InputError as error:
            plugins.pass_over(error)
    return found


def _plug_in(group: str, name: str, expected: type[T]) -> T:
    if not isinstance(found := plugins.load(group, name), expected):
        raise InputError(f"the plug-in {name!r} is a {type(found).__name__}, not a {expected.__name__}")
    return found
