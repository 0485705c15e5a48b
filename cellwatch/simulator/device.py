"""What every sensor's simulator offers to `simulate`, `demo` and the tests."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from cellwatch.sensors.registration import DemoCell as DemoCell
from ingest.files.recording import Block

LOOP_S = 900  # a served scene then starts again


class Simulator(Protocol):
    @property
    def scenes(self) -> Mapping[str, str]:
        """Each scene's name, and one line on what happens in it."""

    def write(self, scene: str, seed: int, duration_s: float, path: Path) -> None:
        """Write a recording that `analyze` reads."""

    def serve(
        self, scene: str, seed: int, adapter: str, port: int
    ) -> AbstractAsyncContextManager[dict[str, Any]]:
        """Play the scene on loopback from now on, for as long as the context lasts; port 0 is any free one.

        Yields the keys of the `[[cells.sensors]]` table that reads it, all but `id`.
        """


def write_table(path: Path, block: Block, formats: str | Sequence[str] = "%.9g") -> None:
    header = ",".join(("time_s", *block.channels))
    np.savetxt(
        path, np.column_stack((block.times_s, block.samples)), formats, ",", header=header, comments=""
    )
