"""All that the rest of cellwatch knows about a kind of sensor."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Generic

from ingest.adapter import Adapter, Config, SensorConfig
from ingest.files.recording import Block, Reader, ReadOptions
from processors.processor import Method
from schemas.errors import InputError

if TYPE_CHECKING:
    from cellwatch.evaluation.scores import Score, Trial
    from cellwatch.simulator.device import Simulator


class _Deferred:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # copying and inspecting must not import it
            raise AttributeError(attribute)
        return getattr(resolve_name(self._name), attribute)

    def __call__(self, *arguments: Any) -> Any:
        return resolve_name(self._name)(*arguments)


def deferred(name: str) -> Any:
    """Stands for the object `"module:name"`, and imports it on first use.

    A running site loads every registration, and must not load simulators, evaluation or training with them.
    """
    return _Deferred(name)


def _no_reader(path: Path, options: ReadOptions) -> Iterator[Block]:
    raise InputError(f"{path}: this sensor has no file reader")


@dataclass(frozen=True)
class DemoCell:
    cell: str
    scene: str
    adapter: str
    expected: frozenset[str] = frozenset()
    """The alarms that the scene must have raised 95 s after its start, and no others."""
    profile: str = "standard"
    seed: int = 1
    ahead_s: float = 0
    """How far into its scene the device starts, as one does that has a packet ready."""


@dataclass(frozen=True)
class AdapterKind(Generic[Config]):
    """One way to reach a device: its keys in the site file, and the coroutine that serves it."""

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
    """A kind of sensor. It needs a method named `default` and an adapter; the rest is optional."""

    name: str
    methods: Mapping[str, Method]
    adapters: Mapping[str, AdapterKind[Any]]
    """By the `kind` that selects each in the site file."""
    read: Reader = _no_reader
    simulator: "Simulator | None" = None
    demo: Sequence[DemoCell] = ()
    evaluate: "Callable[[Trial], Iterable[Score]] | None" = None
    train: Callable[[Training], str] | None = None
    """Returns an account of the training, for a person."""
    config: type[SensorConfig] = SensorConfig
    """The site-file keys that its methods take, whoever publishes the frames."""
    sees_bed: bool = False
    """Whether its `empty` tells time in bed from time out of it."""
    shows_life: bool = True
    """False if its readings are only ever shown. A cell needs another sensor beside it."""

    def method(self, name: str) -> Method:
        if name not in self.methods:
            raise InputError(f"{self.name} has no method {name!r}; choose from {', '.join(self.methods)}")
        return self.methods[name]

    def require_simulator(self) -> "Simulator":
        if self.simulator is None:
            raise InputError(f"{self.name} has no simulator")
        return self.simulator
