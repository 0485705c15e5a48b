"""What a sensor's evaluation is given, and what it gives back."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Trial:
    methods: Sequence[str]
    recordings: Path | None
    """The folder of real data sets, if the user has them. A set that is not in it is left out."""
    scale: float = 1.0
    """The share of the full simulated workload to run; 0 for none."""
    seed: int = 0
    processes: int = os.cpu_count() or 1

    def data_set(self, name: str) -> Path | None:
        folder = self.recordings and self.recordings / name
        return folder if folder and (folder / "truth.csv").is_file() else None

    def count(self, full: int) -> int:
        return max(1, round(full * self.scale))

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
        """`work` must be a module's own function, or a partial of one."""
        if self.processes == 1:
            return list(map(work, jobs))
        with ProcessPoolExecutor(self.processes) as pool:
            return list(pool.map(work, jobs))


@dataclass(frozen=True)
class Score:
    data: Literal["real", "simulated"]
    source: str
    """The data set or scene, with how much of it the figure rests on."""
    measure: str
    values: Mapping[str, float | None]
    """By method; None where a method gave nothing to measure."""
    at_least: float | None = None
    at_most: float | None = None
    pairs: Mapping[str, Sequence[tuple[float | None, float]]] = field(default_factory=dict, repr=False)
    """By method, the (given, reference) values behind the figure, for a Bland-Altman plot. None is left out."""

    @property
    def met(self) -> bool | None:
        """Whether `default` reaches the target; None if there is no target, or it was not run."""
        if "default" not in self.values or (self.at_least is None and self.at_most is None):
            return None
        value = self.values["default"]
        if value is None:
            return False
        return (self.at_least is None or value >= self.at_least) and (
            self.at_most is None or value <= self.at_most
        )
