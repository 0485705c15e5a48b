"""Reads Avro's binary encoding with one function for each schema, written out as `dataclasses` writes `__init__`.

fastavro walks the schema again for every record, which takes twice as long. Only this package's own schema
files may be given: their names become code.
"""

from collections.abc import Callable, Mapping
from struct import Struct
from typing import Any

Reader = Callable[[bytes, int], tuple[Any, int]]
"""The value at a place, and the place after it, which lies beyond the end if the bytes were cut short.

Raises, with any type of error, for bytes that are not plainly such a value.
"""


def _long(data: bytes, at: int) -> tuple[int, int]:
    zigzag = shift = 0
    while (group := data[at]) > 0x7F:
        zigzag, shift, at = zigzag | (group & 0x7F) << shift, shift + 7, at + 1
        if shift > 63:
            raise OverflowError("a number has more than ten bytes")
    if (zigzag := zigzag | group << shift) >> 64:
        raise OverflowError("a number does not fit in 64 bits")
    return zigzag >> 1 ^ -(zigzag & 1), at + 1


def _size(data: bytes, at: int) -> tuple[int, int]:
    """One that does not fit in a byte."""
    size, at = _long(data, at)
    if size <= 0:
        raise ValueError("a negative or padded length")
    return size, at


_SCOPE = {"long": _long, "size": _size, "f32": Struct("<f").unpack_from, "f64": Struct("<d").unpack_from}
_SIZE = ["n, at = size(data, at) if data[at] & 0x81 else (data[at] >> 1, at + 1)"]
_PRIMITIVES = {
    "boolean": ["{} = (False, True)[data[at]]", "at += 1"],
    "int": ["{}, at = long(data, at)"],
    "long": ["{}, at = long(data, at)"],
    "float": ["{}, = f32(data, at)", "at += 4"],
    "double": ["{}, = f64(data, at)", "at += 8"],
    "bytes": [*_SIZE, "{} = data[at : (at := at + n)]"],
    "string": [*_SIZE, "{} = data[at : (at := at + n)].decode()"],
}


def reader_of(schema: Any, classes: Mapping[str, type]) -> Reader:
    """`schema` is JSON without logical types. `classes`, by their short names, have just its records' fields."""
    scope: dict[str, Any] = {**_SCOPE, **classes}
    exec("\n".join(["def read(data, at):", *_indented([*_lines(schema, "v"), "return v, at"])]), scope)
    read: Reader = scope["read"]
    return read


def _lines(schema: Any, name: str) -> list[str]:
    """Statements that read one value from `data` into the variable `name`, and move `at` past it."""
    item = f"{name}_0"  # a field's name cannot begin with a digit
    match schema:
        case str() if schema in _PRIMITIVES:
            return [line.format(name) for line in _PRIMITIVES[schema]]
        case {"type": "enum", "symbols": symbols}:
            return [*_SIZE, f"{name} = {tuple(symbols)}[n]"]
        case ["null", other]:
            return [*_SIZE, f"{name} = None", "if (False, True)[n]:", *_indented(_lines(other, name))]
        case {"type": "array", "items": kind}:
            return [f"{name} = []", *_blocks([*_lines(kind, item), f"{name}.append({item})"])]
        case {"type": "map", "values": kind}:
            pair = [*_lines("string", f"{name}_1"), *_lines(kind, item)]
            return [f"{name} = {{}}", *_blocks([*pair, f"{name}[{name}_1] = {item}"])]
        case {"type": "record", "name": full_name, "fields": fields}:
            lines = [line for field in fields for line in _lines(field["type"], f"{name}_{field['name']}")]
            # Calling the class with so many keywords would cost as much as reading them.
            filling = [f"{name}.{field['name']} = {name}_{field['name']}" for field in fields]
            return [*lines, f"{name} = object.__new__({full_name.rpartition('.')[2]})", *filling]
    raise NotImplementedError(f"cannot read the type {schema}")


def _blocks(each: list[str]) -> list[str]:
    return ["while data[at]:", *_indented([*_SIZE, "for _ in range(n):", *_indented(each)]), "at += 1"]


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]
