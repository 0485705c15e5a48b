"""JSON objects over UDP, as outside trackers and reducers send them."""

import asyncio
import json
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ingest.udp import OneSender
from schemas.records import now_us

_LARGEST = 1e12


def numbers(value: object, what: str) -> NDArray[np.float64]:
    """A number, or lists of them, with NaN for null. Raises ValueError for anything else."""
    try:
        array = np.array(value, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{what} must hold numbers") from None
    if (np.abs(array) > _LARGEST).any():
        raise ValueError(f"{what} is beyond any camera")
    return array


class Listener(asyncio.DatagramProtocol):
    def __init__(self, take: Callable[[dict[str, Any], int], None], sender: object) -> None:
        """`take` gets each object with its time of arrival, and raises ValueError for one that it cannot use."""
        self._take, self._sender = take, sender and str(sender)
        self._following = OneSender()
        self.complaint: str | None = None
        """What was wrong with the latest datagram."""

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        time_us = now_us()
        if not self._following.allows(addr[0], time_us) or self._sender not in (None, addr[0]):
            return
        try:
            try:
                message = json.loads(data)
            except (ValueError, RecursionError):
                message = None
            if not isinstance(message, dict):
                raise ValueError("a datagram is not a JSON object")
            self._take(message, time_us)
            self._following.heard(addr[0], time_us)
            self.complaint = None
        except ValueError as error:
            self.complaint = str(error)
