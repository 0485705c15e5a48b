"""How every adapter keeps a device: try, say what went wrong, wait a little, and try again.

link = link_to(source, publish, faults=(BadPacket,))
while True:
    async with link.attempt():
        ...  # connect and read, and call link.working() whenever that succeeds
"""

import asyncio
import logging
import os
import random
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager

from ingest.adapter import Config, Publish, Source
from schemas.records import Frame, Health, now_us

log = logging.getLogger(__name__)

_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.25, 2.0  # short, since a cell is unwatched meanwhile
_JITTER = 0.25  # devices that failed together do not all return together

Report = Callable[[Health, str], None]


class Outage(Exception):
    """Ends an attempt with a cause in the adapter's own words."""

    def __init__(self, cause: str, health: Health = "offline") -> None:
        super().__init__(cause)
        self.health = health


class Link:
    def __init__(
        self, name: str, report: Report, *, faults: tuple[type[Exception], ...] = (), patience_s: float = 0
    ) -> None:
        """`faults` are the errors of a device that answers wrongly. Failures within `patience_s` of the start,
        or of the last success, are not reported."""
        self._name, self._report, self._faults, self._patience_s = name, report, faults, patience_s
        self._wait_s, self._logged, self._working_s = 0.0, "", time.monotonic()

    def working(self) -> None:
        if self._logged:
            log.info("%s works again", self._name)
        self._wait_s, self._logged, self._working_s = _FIRST_WAIT_S, "", time.monotonic()

    def working_through(self, publish: Publish) -> Publish:
        """For an adapter that publishes only while its device answers: each frame counts as a success."""

        def publish_and_note(frame: Frame) -> None:
            self.working()
            publish(frame)

        return publish_and_note

    @asynccontextmanager
    async def attempt(self) -> AsyncIterator[None]:
        """Waits first, unless it is the first. Reports a failure of the device, and raises any other error."""
        wait_s, self._wait_s = self._wait_s, min(2 * self._wait_s, _LONGEST_WAIT_S) or _FIRST_WAIT_S
        await asyncio.sleep(wait_s * random.uniform(1 - _JITTER, 1))
        try:
            yield
        except Outage as outage:
            self._failed(outage.health, str(outage))
        except self._faults as error:
            self._failed("fault", str(error))
        except (OSError, UnicodeError) as error:  # the second is a host name that cannot be encoded
            self._failed("offline", describe(error))

    def _failed(self, health: Health, cause: str) -> None:
        if time.monotonic() - self._working_s < self._patience_s:
            return
        if cause != self._logged:
            log.warning("%s: %s", self._name, cause)
        self._logged = cause
        self._report(health, cause)


def link_to(
    source: Source[Config],
    publish: Publish,
    *,
    faults: tuple[type[Exception], ...] = (),
    patience_s: float = 0,
) -> Link:
    """For a device with one sensor."""
    name = f"{source.framer.cell}/{source.framer.sensor}"
    return Link(name, reporter([source], publish), faults=faults, patience_s=patience_s)


def reporter(sources: Sequence[Source[Config]], publish: Publish) -> Report:
    def report(health: Health, cause: str) -> None:
        for source in sources:
            publish(source.framer.report(now_us(), health, cause))

    return report


def describe(error: Exception) -> str:
    """The system's own words, without the numbers and addresses that asyncio adds."""
    if (number := getattr(error, "errno", None) or 0) > 0:
        return os.strerror(number).lower()
    return (getattr(error, "strerror", None) or "").lower() or str(error) or "no answer"


@asynccontextmanager
async def within(seconds: float | None, cause: str = "no answer within {:g} s") -> AsyncIterator[None]:
    """A time limit that ends as an Outage."""
    try:
        async with asyncio.timeout(seconds) as limit:
            yield
    except TimeoutError:
        if not limit.expired():
            raise
        raise Outage(cause.format(seconds)) from None
