"""Lets many sensors take the same costly step in one go, since NumPy's cost is by the call."""

from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(slots=True)
class Request:
    run: Callable[[Sequence[Any]], Sequence[Any]]
    """Gives a result for each argument, none depending on the others."""
    argument: Any
    is_extra: bool = False
    """No `no_breathing` alarm rests on it, so an overloaded worker may answer None."""


Work = Generator[Request, Any, T]
"""Yields a request wherever it would make such a call, and is sent the result."""


def alone(work: Work[T]) -> T:
    try:
        request = next(work)
        while True:
            (answer,) = _answers([request])
            request = work.throw(answer) if isinstance(answer, Exception) else work.send(answer)
    except StopIteration as end:
        result: T = end.value
        return result


def together(works: Sequence[Work[T]], extras: bool = True) -> list[T | Exception]:
    """The result of each, or what it raised. They must not share state."""
    results: list[Any] = [None] * len(works)
    requests: list[Any] = [None] * len(works)
    waiting: defaultdict[object, list[int]] = defaultdict(list)
    numbers, answers = list(range(len(works))), [None] * len(works)
    while True:
        for number, answer in zip(numbers, answers, strict=True):
            try:
                work = works[number]
                request = work.throw(answer) if isinstance(answer, Exception) else work.send(answer)
                while request.is_extra and not extras:
                    request = work.send(None)
                requests[number] = request
                waiting[request.run].append(number)
            except StopIteration as end:
                results[number] = end.value
            except Exception as error:
                results[number] = error
        if not waiting:
            return results
        # Extras go first, so that those who asked for one rejoin the rest. Then the commonest request.
        numbers = waiting.pop(
            max(waiting, key=lambda run: (requests[waiting[run][0]].is_extra, len(waiting[run])))
        )
        answers = _answers([requests[number] for number in numbers])


def all_together(works: Sequence[Work[T]]) -> list[T]:
    """Raises the first error."""
    found = []
    for result in together(works):
        if isinstance(result, Exception):
            raise result
        found.append(result)
    return found


def _answers(alike: Sequence[Request]) -> list[Any]:
    """The result of each, or what it raised."""
    try:
        answers = alike[0].run([request.argument for request in alike])
        return [answer for answer, _ in zip(answers, alike, strict=True)]
    except Exception as error:  # one sensor's fault must not cost the others their second
        return [error] if len(alike) == 1 else [answer for one in alike for answer in _answers([one])]
