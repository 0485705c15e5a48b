"""Lets many sensors take the same costly step in one go, since NumPy's cost is by the call."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Request(NamedTuple):
    run: Callable[[Sequence[Any]], Sequence[Any]]
    """Gives a result for each argument, none depending on the others."""
    argument: Any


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


def together(works: Sequence[Work[T]]) -> list[T | Exception]:
    """The result of each, or what it raised. They must not share state."""
    results: list[Any] = [None] * len(works)
    answers: list[tuple[int, Any]] = [(number, None) for number in range(len(works))]
    while answers:
        waiting: dict[Any, list[tuple[int, Any]]] = {}
        for number, answer in answers:
            try:
                work = works[number]
                run, argument = work.throw(answer) if isinstance(answer, Exception) else work.send(answer)
                waiting.setdefault(run, []).append((number, argument))
            except StopIteration as end:
                results[number] = end.value
            except Exception as error:
                results[number] = error
        answers = [answer for run, asked in waiting.items() for answer in _answer(run, asked)]
    return results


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
