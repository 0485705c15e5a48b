"""All that the rest of cellwatch knows about a kind of sensor."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic

from cellwatch.evaluation.scores import Score, Trial
from cellwatch.simulator.device import DemoCell, Simulator
from ingest.adapter import Adapter, Config, SensorConfig
from ingest.files.recording import Reader
from processors.processor import Method
from schemas.errors import InputError


@dataclass(frozen=True)
class AdapterKind(Generic[Config]):
    config: type[Config]
    run: Adapter[Config]


@dataclass(frozen=True)
class Training:
    seed: int
    out: Path
    """The model file to write."""
    recordings: Path | None = None
    """A folder of labelled recordings with a truth.csv; simulated data when None."""


@dataclass(frozen=True)
class Sensor:
    name: str
    methods: Mapping[str, Method]
    adapters: Mapping[str, AdapterKind[Any]]
    """By the `kind` that selects each in the site file."""
    read: Reader
    simulator: Simulator
    demo: Sequence[DemoCell]
    evaluate: Callable[[Trial], Iterable[Score]]
    train: Callable[[Training], str] | None = None
    """Returns an account of the training, for a person."""
    config: type[SensorConfig] = SensorConfig
    """The site-file keys that its methods take, whoever publishes the frames."""
    sees_bed: bool = False
    """Whether its `empty` tells time in bed from time out of it."""

    def method(self, name: str) -> Method:
        if name not in self.methods:
            raise InputError(f"{self.name} has no method {name!r}; choose from {', '.join(self.methods)}")
        return self.methods[name]
