"""pydantic's findings about a site file, in the words of the person who wrote it."""

import difflib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from schemas.sections import Section

_MOST_SHOWN = 10
_REFERENCE = "docs/site-file.md lists every key"


def suggest(word: str, choices: Sequence[str]) -> str:
    close = difflib.get_close_matches(word.lower(), choices, n=1)
    return (f"Did you mean {close[0]!r}? " if close else "") + f"Choose from {', '.join(choices)}"


def explain(path: Path, document: dict[str, Any], error: ValidationError) -> str:
    lines = [f"{path}: {_place(document, found['loc'])}{_cause(found)}" for found in error.errors()]
    more = [f"and {len(lines) - _MOST_SHOWN} more"] if len(lines) > _MOST_SHOWN else []
    return "\n".join(lines[:_MOST_SHOWN] + more)


def _place(document: Any, location: Sequence[int | str]) -> str:
    """cells[A-101].sensors[wall].url: entries go by their id, or else by their number from 1."""
    place, node = "", document
    for position, step in enumerate(location):
        if isinstance(step, int) and isinstance(node, list):
            node = node[step]
            place += f"[{node['id'] if isinstance(node, dict) and 'id' in node else step + 1}]"
        elif isinstance(node, dict) and (step in node or position == len(location) - 1):
            place, node = f"{place}.{step}", node.get(step)
    return f"{place[1:]}: " if place else ""


def _cause(found: ErrorDetails) -> str:
    key = str(found["loc"][-1]) if found["loc"] else ""
    match found["type"]:
        case "missing":
            return f"is missing. Add it; {_REFERENCE}"
        case "extra_forbidden":
            close = difflib.get_close_matches(key.lower(), set(_keys(Section)), n=1)
            if close == [key]:
                return f"does not belong in this table. Move it; {_REFERENCE}"
            return f"unknown key. {f'Did you mean {close[0]!r}?' if close else _REFERENCE}"
        case "value_error":
            return str(found["ctx"]["error"])
        case "list_type" if isinstance(found["input"], dict):
            return "must be a list of tables. Write its heading in double brackets"
        case "string_type":
            return f"must be text, not {found['input']!r}. Put it in quotes"
        case "too_short":
            return "is empty. Add at least one"
    return f"{found['msg']}, not {repr(found['input'])[:60]}. {_REFERENCE}"


def _keys(section: type[Section]) -> Iterator[str]:
    yield from section.model_fields
    for subclass in section.__subclasses__():
        yield from _keys(subclass)
