"""The infrared methods, by the name that selects each."""

from functools import partial

from processors.infrared.checks import CheckedPir, CheckedThermopile
from processors.infrared.pir import DefaultPir
from processors.infrared.published.differences import DifferenceNet
from processors.infrared.published.pir_classes import INPUTS, PirClasses
from processors.infrared.published.vitals import FilterChains, Haar
from processors.infrared.thermopile import DefaultThermopile
from processors.processor import Method

_PIR: dict[str, Method] = {
    "default": DefaultPir,
    **{name: partial(PirClasses, name) for name in INPUTS},
    "filter-chains": FilterChains,
}
_THERMOPILE: dict[str, Method] = {"default": DefaultThermopile, "difference-net": DifferenceNet, "haar": Haar}

PIR_METHODS: dict[str, Method] = {name: partial(CheckedPir, method) for name, method in _PIR.items()}
THERMOPILE_METHODS: dict[str, Method] = {
    name: partial(CheckedThermopile, method) for name, method in _THERMOPILE.items()
}
RATE_METHODS = frozenset({"filter-chains", "haar"})
"""These give rates and nothing else; the other published ones look for convulsions and nothing else."""
