"""A module for each noun of the API. Each holds `api = Endpoints(...)`."""

import importlib
import pkgutil

from alerting.api.endpoint import Endpoint


def every() -> list[Endpoint]:
    modules = (
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    )
    return [endpoint for module in modules for endpoint in module.api.endpoints]
