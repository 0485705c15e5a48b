"""Contactless monitoring of breathing and convulsions.

The names in `__all__` are the Python API, which docs/python.md describes. `cellwatch.plugin` holds what a
plug-in needs. Every other module is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from schemas.version import VERSION

if TYPE_CHECKING:
    from cellwatch.api import (
        Alarm,
        Alert,
        Analyzer,
        BusUnavailable,
        Command,
        Counter,
        DeadLetter,
        Features,
        Frame,
        InputError,
        Publisher,
        Rates,
        Result,
        State,
        analyze_arrays,
        analyze_file,
        stream_file,
        subscribe,
    )

__version__ = VERSION
__all__ = [
    "Alarm",
    "Alert",
    "Analyzer",
    "BusUnavailable",
    "Command",
    "Counter",
    "DeadLetter",
    "Features",
    "Frame",
    "InputError",
    "Publisher",
    "Rates",
    "Result",
    "State",
    "analyze_arrays",
    "analyze_file",
    "stream_file",
    "subscribe",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use: the command line must set NumPy's threads before anything imports it.
    if name in __all__:
        return getattr(importlib.import_module("cellwatch.api"), name)
    raise AttributeError(f"module 'cellwatch' has no attribute {name!r}")
