"""A running site's topics, for a program of the site's own."""

import time
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self, TypeVar

from numpy.typing import ArrayLike

from cellwatch.api.samples import as_block
from cellwatch.bus.admin import BusUnavailable
from cellwatch.sensors import NAMES
from cellwatch.site.connection import connect
from cellwatch.site.model import EXTERNAL, load, sensor_of
from ingest.files.recording import LONGEST_GAP_S, cut_frames
from ingest.framer import Framer
from schemas.errors import InputError
from schemas.records import Record, now_us
from schemas.topics import all_topics

R = TypeVar("R", bound=Record)

_POLL_S = 0.5
_FRAME_S = 5
_FLUSH_S = 15


def subscribe(
    site_file: str | Path,
    record: type[R],
    *,
    cell: str | None = None,
    from_beginning: bool = False,
    group: str | None = None,
    timeout_s: float | None = None,
) -> Generator[R, None, None]:
    """Follow the topic that holds one type of record. Delivery is at least once.

    It connects when the first record is asked for.

    Args:
        site_file: The site file, which says where the broker is.
        record: `Alert`, `Counter`, `State` or another record class. `Frame` follows every sensor's topic.
        cell: Only this cell's records.
        from_beginning: Start at the oldest record instead of the next new one.
        group: A name under which the broker keeps the place, so that a restart misses nothing. A record
            counts as done once the next one is asked for.
        timeout_s: End after this long without a record. By default it never ends.

    Yields:
        Records of that class, each cell's in order.

    Raises:
        InputError: For a wrong site file, or a class that no topic holds.
        BusUnavailable: If the broker does not answer at the start. Later outages are waited out.
    """
    names = [topic.name for topic in all_topics(NAMES) if topic.record_class is record]
    if not names:
        raise InputError(f"no topic holds {record!r}. Give a record class, such as cellwatch.Alert")
    bus = connect(load(Path(site_file)))
    with closing(bus.inbox(names, group, "beginning" if from_beginning else "end")) as inbox:
        heard_s = time.monotonic()
        while timeout_s is None or time.monotonic() - heard_s < timeout_s:
            for found in inbox.poll(_POLL_S):
                if isinstance(found, record) and cell in (None, getattr(found, "cell", None)):
                    yield found
                    heard_s = time.monotonic()
            inbox.commit()


class Publisher:
    """Publishes the samples of one `external` sensor. Use it in a `with` block, from one thread.

    Args:
        site_file: The site file.
        cell: The cell's id.
        sensor: The sensor's id in that cell. It must have `kind = "external"`.
        channels: The name of each column, as in that sensor's frames, such as `["i", "q"]`.
        attributes: What that sensor's frames carry beside their samples.

    Raises:
        InputError: If the site file has no such external sensor.
        BusUnavailable: If the broker does not answer.
    """

    def __init__(
        self,
        site_file: str | Path,
        cell: str,
        sensor: str,
        channels: Sequence[str],
        *,
        attributes: Mapping[str, str] | None = None,
    ) -> None:
        site = load(Path(site_file))
        external = {(c.id, s.id): s for c in site.cells for s in c.sensors if s.kind == EXTERNAL}
        if (cell, sensor) not in external:
            known = ", ".join(map("/".join, external)) or "none"
            raise InputError(f"{site_file}: {cell}/{sensor} is not an external sensor. It has: {known}")
        self._framer = Framer(cell, sensor, sensor_of(external[cell, sensor]).name)
        self._channels, self._attributes = channels, attributes or {}
        self._outbox = connect(site).outbox

    def publish(self, times_s: ArrayLike, samples: ArrayLike) -> None:
        """Queue samples, without blocking. Call it every second or so.

        Args:
            times_s: Each row's Unix time, as from `time.time()`.
            samples: A row for each time and a column for each channel. A complex column counts as two.

        Raises:
            InputError: If the arrays do not agree, or the times are not of today.
        """
        block = replace(as_block(times_s, samples, self._channels), attributes=self._attributes)
        if (abs(block.times_s - time.time()) > LONGEST_GAP_S).any():
            raise InputError("times must be Unix times in seconds, within a day of now")
        for frame in cut_frames(block, self._framer, 0, _FRAME_S) if len(block.times_s) else ():
            self._outbox.send(frame)

    def report(self, health: Literal["fault", "offline"], detail: str) -> None:
        """Say why there are no samples. Staff see it at once.

        Args:
            health: `"fault"` if the device answers wrongly, `"offline"` if not at all.
            detail: The cause, in a few words.
        """
        self._outbox.send(self._framer.report(now_us(), health, detail))

    def close(self) -> None:
        """End the stream, and wait for the broker to have all of it.

        Raises:
            BusUnavailable: If a frame was lost, or is still waiting after 15 s.
        """
        self._outbox.send(self._framer.end())
        if not self._outbox.flush(_FLUSH_S):
            raise BusUnavailable("the broker did not take every frame")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
