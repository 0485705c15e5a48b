"""Writes Avro's binary encoding with one function for each type of a schema.

fastavro walks the schema and tries each union again for every record, which takes three times as long.
"""

from collections.abc import Callable
from functools import lru_cache
from operator import attrgetter, call, index
from struct import Struct
from typing import Any

Writer = Callable[[Any], bytes]
"""Raises, with any type of error, for a value that does not plainly fit."""

_END = _NULL = b"\0"
_NOT_NULL = b"\2"


@lru_cache(4096, typed=True)  # a second's time goes into four records
def _long(number: int) -> bytes:
    zigzag, groups = index(number) << 1 if number >= 0 else ~(index(number) << 1), []
    if zigzag >> 64:
        raise OverflowError(f"{number} does not fit in 64 bits")
    while zigzag > 0x7F:
        groups.append(zigzag & 0x7F | 0x80)
        zigzag >>= 7
    return bytes((*groups, zigzag))


def _bytes(data: bytes) -> bytes:
    return _long(len(data)) + data


@lru_cache(16384)  # more than a site has cells
def _string(text: str) -> bytes:
    return _bytes(text.encode())


def _block(count: int, items: Any) -> bytes:
    return b"".join((_long(count), *items, _END)) if count else _END


_PRIMITIVES: dict[str, Writer] = {
    "boolean": {False: b"\0", True: b"\1"}.__getitem__,
    "int": _long,
    "long": _long,
    "float": Struct("<f").pack,
    "double": Struct("<d").pack,
    "bytes": _bytes,
    "string": _string,
}


def writer_of(schema: Any) -> Writer:
    """`schema` is JSON without logical types. A record is an object with an attribute for each field."""
    match schema:
        case str() if schema in _PRIMITIVES:
            return _PRIMITIVES[schema]
        case {"type": "enum", "symbols": symbols}:
            return {symbol: _long(place) for place, symbol in enumerate(symbols)}.__getitem__
        case ["null", other]:
            write = writer_of(other)
            return lambda value: _NULL if value is None else _NOT_NULL + write(value)
        case {"type": "array", "items": item}:
            write = writer_of(item)
            return lambda items: _block(len(items), map(write, items))
        case {"type": "map", "values": item}:
            write = writer_of(item)
            return lambda items: _block(len(items), [_string(key) + write(items[key]) for key in items])
        case {"type": "record", "fields": fields}:
            values = attrgetter(*(field["name"] for field in fields))
            writers = [writer_of(field["type"]) for field in fields]
            return lambda record: b"".join(map(call, writers, values(record)))
    raise NotImplementedError(f"cannot write the type {schema}")
