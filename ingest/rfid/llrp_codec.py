"""LLRP messages to and from bytes, by the grammar. No I/O."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ingest.rfid import llrp_grammar as grammar

LONGEST_MESSAGE = 1 << 20  # bytes; capabilities take 2 kB, and a report of a thousand tags 60 kB
_DEEPEST = 12  # the standard nests parameters 7 deep
_HEADER, _TLV = struct.Struct(">HII"), struct.Struct(">HH")
_VERSION = 1
_ITEM_BYTES = {"text": 1, "bytes": 1, "u16s": 2, "u32s": 4}


class BadMessage(ValueError):
    pass


@dataclass(slots=True)
class Node:
    """A message or a parameter."""

    name: str
    fields: dict[str, Any] = field(default_factory=dict)
    children: list["Node"] = field(default_factory=list)

    def __getitem__(self, name: str) -> Any:
        return self.fields[name]

    def all(self, name: str) -> Iterator["Node"]:
        """Every parameter of this name, at any depth."""
        for child in self.children:
            if child.name == name:
                yield child
            else:
                yield from child.all(name)

    def first(self, name: str) -> "Node | None":
        return next(self.all(name), None)


def node(name: str, /, *children: Node | None, **fields: Any) -> Node:
    """Numbers that are left out are sent as 0."""
    return Node(name, fields, [child for child in children if child])


class _Layout:
    """Fields of fixed width, then at most one with a count."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        fields = [tuple(part.split(":")) for part in text.split()]
        self._counted = fields.pop() if fields and not fields[-1][1].lstrip("-").isdigit() else None
        left = sum(abs(int(bits)) for _, bits in fields)
        self.size = left // 8
        self._numbers: list[tuple[str, int, int, int]] = []  # name, shift, mask, and the sign's bit
        for key, bits in fields:
            width = abs(int(bits))
            left -= width
            if key != "_":
                self._numbers.append((key, left, (1 << width) - 1, (int(bits) < 0) << (width - 1)))

    def read(self, data: bytes, at: int, end: int) -> tuple[Node, int]:
        after = at + self.size
        if after > end:
            raise BadMessage(f"{self.name} is cut short")
        whole, fields = int.from_bytes(data[at:after]), dict[str, Any]()
        for key, shift, mask, sign in self._numbers:
            fields[key] = ((whole >> shift & mask) ^ sign) - sign
        if self._counted:
            key, kind = self._counted
            count, at = int.from_bytes(data[after : after + 2]), after + 2
            after = at + (-(-count // 8) if kind == "bits" else count * _ITEM_BYTES[kind])
            if after > end:
                raise BadMessage(f"{key} in {self.name} is cut short")
            fields[key] = _unpack(kind, data[at:after])
        return Node(self.name, fields, []), after

    def write(self, item: Node) -> bytes:
        if unknown := item.fields.keys() - {entry[0] for entry in [*self._numbers, self._counted or ("_",)]}:
            raise KeyError(f"{self.name} has no field {unknown.pop()}")
        whole = sum((item.fields.get(key, 0) & mask) << shift for key, shift, mask, _ in self._numbers)
        data = int(whole).to_bytes(self.size)
        if self._counted:
            key, kind = self._counted
            items = _pack(kind, item[key])
            data += (8 * len(items) if kind == "bits" else len(items) // _ITEM_BYTES[kind]).to_bytes(
                2
            ) + items
        return data + b"".join(map(_write_parameter, item.children))


def _unpack(kind: str, data: bytes) -> str | bytes | list[int]:
    if kind in ("u16s", "u32s"):
        return [
            int.from_bytes(data[at : at + _ITEM_BYTES[kind]]) for at in range(0, len(data), _ITEM_BYTES[kind])
        ]
    return data.decode(errors="replace") if kind == "text" else data


def _pack(kind: str, value: Any) -> bytes:
    if kind in ("u16s", "u32s"):
        return b"".join(int(item).to_bytes(_ITEM_BYTES[kind]) for item in value)
    return bytes(value.encode() if kind == "text" else value)


def _layouts(table: grammar.Grammar) -> dict[int, _Layout]:
    return {number: _Layout(*entry) for number, entry in table.items()}


_MESSAGES, _IMPINJ_MESSAGES = _layouts(grammar.MESSAGES), _layouts(grammar.IMPINJ_MESSAGES)
_PARAMETERS, _IMPINJ_PARAMETERS = _layouts(grammar.PARAMETERS), _layouts(grammar.IMPINJ_PARAMETERS)
_VENDOR = grammar.IMPINJ.to_bytes(4)
_BY_NAME = {  # the type, what comes before the fields, and the layout
    layout.name: (grammar.CUSTOM, _VENDOR + number.to_bytes(subtype_bytes), layout)
    if subtype_bytes
    else (number, b"", layout)
    for table, subtype_bytes in (
        (_MESSAGES, 0),
        (_IMPINJ_MESSAGES, 1),
        (_PARAMETERS, 0),
        (_IMPINJ_PARAMETERS, 4),
    )
    for number, layout in table.items()
}


def encode(message: Node, message_id: int) -> bytes:
    kind, prefix, layout = _BY_NAME[message.name]
    body = prefix + layout.write(message)
    return _HEADER.pack(_VERSION << 10 | kind, _HEADER.size + len(body), message_id) + body


def _write_parameter(item: Node) -> bytes:
    kind, prefix, layout = _BY_NAME[item.name]
    body = prefix + layout.write(item)
    return (bytes([0x80 | kind]) if kind < 128 else _TLV.pack(kind, _TLV.size + len(body))) + body


def decode(frame: bytes) -> tuple[Node, int]:
    """One whole message, and its id. Unknown parameters are left out; an unknown message is named UNKNOWN."""
    kind, _, message_id = _HEADER.unpack_from(frame)
    layout, at = _MESSAGES.get(kind & 1023), _HEADER.size
    if kind & 1023 == grammar.CUSTOM and frame[at : at + 4] == _VENDOR and len(frame) > at + 4:
        layout, at = _IMPINJ_MESSAGES.get(frame[at + 4]), at + 5
    return (_read(layout, frame, at, len(frame), 0) if layout else Node("UNKNOWN")), message_id


def _read(layout: _Layout, data: bytes, at: int, end: int, depth: int) -> Node:
    if depth > _DEEPEST:
        raise BadMessage("parameters are nested too deeply")
    item, at = layout.read(data, at, end)
    while at < end:
        if data[at] & 0x80:
            inner = _PARAMETERS.get(data[at] & 0x7F)
            if inner is None:  # nothing says how long it is, so the rest of its parent is lost with it
                break
            child, at = inner.read(data, at + 1, end)
            item.children.append(child)
            continue
        kind, length = _TLV.unpack_from(data, at) if at + _TLV.size <= end else (0, 0)
        if length < _TLV.size or at + length > end:
            raise BadMessage(f"a parameter in {layout.name} has a length that does not fit")
        inner, start = _PARAMETERS.get(kind & 1023) if kind & 1023 >= 128 else None, at + _TLV.size
        if kind & 1023 == grammar.CUSTOM and length >= 12 and data[start : start + 4] == _VENDOR:
            inner, start = _IMPINJ_PARAMETERS.get(int.from_bytes(data[start + 4 : start + 8])), start + 8
        at += length
        if inner:
            item.children.append(_read(inner, data, start, at, depth + 1))
    return item


class Splitter:
    """Cuts a stream into messages, wherever its pieces begin and end."""

    def __init__(self) -> None:
        self._rest = b""

    def push(self, data: bytes) -> Iterator[bytes]:
        """Raises BadMessage at a header that cannot be one; the stream is then out of step for good."""
        data, at = self._rest + data, 0
        try:
            while len(data) - at >= _HEADER.size:
                kind, length, _ = _HEADER.unpack_from(data, at)
                if kind >> 10 not in (1, 2):
                    raise BadMessage("the answer is not LLRP")
                if not _HEADER.size <= length <= LONGEST_MESSAGE:
                    raise BadMessage(f"a message claims a length of {length} bytes")
                if len(data) - at < length:
                    break
                at += length
                yield data[at - length : at]
        finally:
            self._rest = data[at:]
