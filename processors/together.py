"""Lets many sensors take the same costly step in one go, since NumPy's cost is by the call."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Request(NamedTuple):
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
            ((_, answer),) = _answer(request.run, [(0, request.argument)])
            request = work.throw(answer) if isinstance(answer, Exception) else work.send(answer)
    except StopIteration as end:
        result: T = end.value
        return result


def together(works: Sequence[Work[T]], extras: bool = True) -> list[T | Exception]:
    """The result of each, or what it raised. They must not share state."""
    results: list[Any] = [None] * len(works)
    answers: list[tuple[int, Any]] = [(number, None) for number in range(len(works))]
    waiting: dict[Any, list[tuple[int, Any]]] = {}
    is_extra: dict[Any, bool] = {}
    while answers:
        for number, answer in answers:
            try:
                work = works[number]
                request = work.throw(answer) if isinstance(answer, Exception) else work.send(answer)
                while request.is_extra and not extras:
                    request = work.send(None)
                waiting.setdefault(request.run, []).append((number, request.argument))
                is_extra[request.run] = request.is_extra
            except StopIteration as end:
                results[number] = end.value
            except Exception as error:
                results[number] = error
        if not waiting:
            break
        # Extras go first, so that those who asked for one rejoin the rest. Then the commonest request.
        run = max(waiting, key=lambda run: (is_extra[run], len(waiting[run])))
        answers = _answer(run, waiting.pop(run))
    return results


def all_together(works: Sequence[Work[T]]) -> list[T]:
    """Raises the first error."""
    found = []
    for result in together(works):
        if isinstance(result, Exception):
            raise result
        found.append(result)
    return found


def _answer(
    run: Callable[[Sequence[Any]], Sequence[Any]], asked: list[tuple[int, Any]]
) -> list[tuple[int, Any]]:
    numbers, arguments = zip(*asked, strict=True)
    try:
        return list(zip(numbers, run(arguments), strict=True))
    except Exception as error:  # one sensor's fault must not cost the others their second
        return (
            [(numbers[0], error)]
            if len(asked) == 1
            else [pair for one in asked for pair in _answer(run, [one])]
        )
