"""Writes Avro's binary encoding with one function for each schema, written out as in `reader.py`.

fastavro walks the schema and tries each union again for every record, which takes several times as long. Only this
package's own schema files may be given: their names become code.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import index
from struct import Struct, pack
from typing import Any

Writer = Callable[[Any], bytes]
"""Raises, with any type of error, for a value that does not plainly fit."""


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


def _block(items: list[bytes]) -> bytes:
    return b"".join((_long(len(items)), *items, b"\0")) if items else b"\0"


def _floats(items: Sequence[float]) -> bytes:
    return _long(len(items)) + pack(f"<{len(items)}fx", *items) if len(items) else b"\0"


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
    scope: dict[str, Any] = {f"write_{name}": write for name, write in _PRIMITIVES.items()}
    scope |= {"block": _block, "floats": _floats}
    write: Writer = eval(f"lambda v: {_expression(schema, 'v', scope)}", scope)
    return write


def _expression(schema: Any, value: str, scope: dict[str, Any]) -> str:
    """For the bytes of `value`. What it refers to is added to `scope`."""
    match schema:
        case str() if schema in _PRIMITIVES:
            return f"write_{schema}({value})"
        case {"type": "enum", "symbols": symbols}:
            scope[name := f"enum_{len(scope)}"] = {
                symbol: _long(place) for place, symbol in enumerate(symbols)
            }
            return f"{name}[{value}]"
        case ["null", other]:
            return rf"(b'\0' if {value} is None else b'\2' + {_expression(other, value, scope)})"
        case {"type": "array", "items": "float"}:
            return f"floats({value})"
        case {"type": "array", "items": kind}:
            items = f"[{_expression(kind, 'item', scope)} for item in {value}]"
            return rf"(block({items}) if len({value}) else b'\0')"
        case {"type": "map", "values": kind}:
            item = _expression(kind, "item", scope)
            return f"block([write_string(key) + {item} for key, item in {value}.items()])"
        case {"type": "record", "fields": fields}:
            parts = [_expression(field["type"], f"{value}.{field['name']}", scope) for field in fields]
            return f"b''.join(({', '.join(parts)},))"
    raise NotImplementedError(f"cannot write the type {schema}")
