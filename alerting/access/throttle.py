"""Limits on guessing passwords."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from alerting.runtime.clock import Clock

WINDOW_S = 300
# One wrong-headed terminal must not lock an officer out of all the others, so the tightest limit is on the pair.
_PER_PAIR, _PER_ADDRESS, _PER_NAME = 5, 30, 50


class Attempt(NamedTuple):
    time_s: float
    name: str
    address: str


class TooManyAttempts(Exception):
    pass


class Throttle:
    def __init__(self, clock: Clock, familiar: Iterable[tuple[str, str]] = ()) -> None:
        self._familiar = set(familiar)  # names, each with an address from which it has signed in
        self._clock = clock
        self._attempts: deque[Attempt] = deque()

    def admit(self, name: str, address: str) -> None:
        """Counts the attempt before it is judged, so that sending many at once gains nothing."""
        now_s, name = self._clock.steady_s(), name.casefold()
        while self._attempts and now_s - self._attempts[0].time_s >= WINDOW_S:
            self._attempts.popleft()
        from_there = [attempt.name for attempt in self._attempts if attempt.address == address]
        at_name = sum(attempt.name == name for attempt in self._attempts)
        # Other people's mistakes never keep an officer from a terminal that they have used before.
        crowded = len(from_there) >= _PER_ADDRESS or at_name >= _PER_NAME
        if from_there.count(name) >= _PER_PAIR or (crowded and (name, address) not in self._familiar):
            raise TooManyAttempts(
                f"Too many attempts. Wait {WINDOW_S // 60} minutes, or use another terminal."
            )
        self._attempts.append(Attempt(now_s, name, address))

    def forgive(self, name: str, address: str) -> None:
        self._familiar.add((name.casefold(), address))
        self._attempts = deque(
            attempt for attempt in self._attempts if attempt[1:] != (name.casefold(), address)
        )
