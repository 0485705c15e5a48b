"""Messages of samples: JSON with the time of the last one. Only that time can tell a late message from a fresh one."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ingest.modules import presence
from ingest.modules.decoder import Decoder, Sample, Trouble
from ingest.mqtt.broker import FRESH_US, json_object
from ingest.phase import PHASE
from schemas.records import SECOND_US

Forms = Mapping[tuple[str, ...], Sequence[str]]
"""The keys that a message may have, and the channels that they become."""

WAVEFORMS: Forms = {
    ("i", "q"): ("i", "q"),
    ("total_phase",): PHASE,
    ("phase_rad",): PHASE,
    ("signal",): ("signal",),
}
VERDICTS: Forms = {presence.CHANNELS: presence.CHANNELS}

_LONGEST_S = 2.0  # of samples in one message; its first would be stale already
_FASTEST_HZ = 1000
_LARGEST = 1e30


class Messages(Decoder):
    """Each call of `feed` takes one message."""

    ticks_hz = 1000

    def __init__(self, forms: Forms, clock_us: Callable[[], int]) -> None:
        self._forms, self._clock_us, self._newest_ms = forms, clock_us, -math.inf

    def feed(self, data: bytes) -> list[Sample]:
        try:
            return self._samples(json_object(data))
        except ValueError as error:
            self.trouble = Trouble("fault", str(error))
            return []

    def _samples(self, message: dict[str, Any] | None) -> list[Sample]:
        if message is None or math.isnan(time_ms := _number(message.get("time_ms"))):
            raise ValueError("a message must be a JSON object with time_ms, the milliseconds since 1970")
        if abs(late_us := self._clock_us() - time_ms * 1000) > FRESH_US:
            when = "late" if late_us > 0 else "early"
            raise ValueError(
                f"its messages are more than {FRESH_US // SECOND_US} s {when}; check both clocks"
            )
        rows = self._rows(message)
        rate_hz = _number(message.get("rate_hz")) if len(rows) > 1 else 1
        if not (0 < rate_hz <= _FASTEST_HZ and (len(rows) - 1) / rate_hz <= _LONGEST_S):
            raise ValueError(
                f"several samples need rate_hz, up to {_FASTEST_HZ}, and span at most {_LONGEST_S:g} s"
            )
        if self._newest_ms - time_ms > 2 * FRESH_US / 1000:  # both clocks were set back
            self._newest_ms = -math.inf
        timed = [(round(time_ms - 1000 * (len(rows) - 1 - n) / rate_hz), row) for n, row in enumerate(rows)]
        if not (news := [Sample(row, ms % 2**32) for ms, row in timed if ms > self._newest_ms]):
            raise ValueError("its messages repeat earlier ones")
        self._newest_ms = timed[-1][0]
        return news

    def _rows(self, message: dict[str, Any]) -> list[tuple[float, ...]]:
        keys = next((keys for keys in self._forms if not message.keys().isdisjoint(keys)), None)
        if keys is None or (self.channels and self.channels != self._forms[keys]):
            expected = " or ".join(map(",".join, self._forms))
            raise ValueError(f"its messages must hold {expected}, and the same each time")
        columns = [value if isinstance(value := message.get(key), list) else [value] for key in keys]
        if len(set(map(len, columns))) > 1 or not columns[0]:
            raise ValueError("a message's lists are empty, or differ in length")
        self.channels = self._forms[keys]
        return list(zip(*(map(_number, column) for column in columns), strict=True))


def _number(value: object) -> float:
    return float(value) if isinstance(value, int | float) and abs(value) < _LARGEST else math.nan
