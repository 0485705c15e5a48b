"""AES-256-GCM over a file that grows: each append is sealed by itself, so a torn end costs nothing before it."""

import base64
import hashlib
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from schemas.errors import InputError

MAGIC, VERSION = b"CWAE", 1
_HEADER_BYTES = 4 + 1 + 8 + 32  # magic, version, key id, salt
_LARGEST_CHUNK = 2**30


def new_key() -> str:
    return base64.b64encode(os.urandom(32)).decode()


def _key_id(key: bytes) -> bytes:
    return hashlib.sha256(b"cellwatch key id" + key).digest()[:8]


def _file_cipher(key: bytes, header: bytes) -> AESGCM:
    """Each file has its own key, so a chunk's number is a safe nonce, and also fixes its place."""
    return AESGCM(HKDF(SHA256(), 32, salt=header[-32:], info=header[:-32]).derive(key))


@dataclass(frozen=True)
class Keys:
    """The first one writes; all of them read. With none, files are written plain."""

    keys: Sequence[bytes] = field(default=(), repr=False)

    @classmethod
    def parse(cls, text: str) -> "Keys":
        keys = [
            bytes.fromhex(k) if len(k) == 64 else base64.b64decode(k, validate=True) for k in text.split()
        ]
        if any(len(key) != 32 for key in keys):
            raise ValueError("a key has 32 bytes")
        return cls(keys)


class Sealer:
    """For one file. Nothing may be sealed twice under one number: after a failed write, start another file."""

    def __init__(self, key: bytes) -> None:
        self._header = MAGIC + bytes([VERSION]) + _key_id(key) + os.urandom(32)
        self._cipher, self._numbers = _file_cipher(key, self._header), itertools.count()

    def seal(self, data: bytes) -> bytes:
        number = next(self._numbers)
        sealed = self._cipher.encrypt(number.to_bytes(12), data, None)
        return (b"" if number else self._header) + len(sealed).to_bytes(4) + sealed


def plain_chunks(file: IO[bytes], name: str, keys: Keys, damaged: Callable[[str], None]) -> Iterator[bytes]:
    """The content of a file, encrypted or not. Raises InputError if it needs another key or release."""
    header = file.read(_HEADER_BYTES)
    if not header.startswith(MAGIC):
        yield header
        yield from iter(lambda: file.read(1 << 16), b"")
        return
    if len(header) < _HEADER_BYTES:
        return
    if header[4] > VERSION:
        raise InputError(f"{name}: has version {header[4]}, from a later release of cellwatch")
    key = next((key for key in keys.keys if _key_id(key) == header[5:13]), None)
    if key is None:
        raise InputError(
            f"{name}: encrypted with a key that [archive] does not have. List it after the newer"
        )
    cipher = _file_cipher(key, header)
    for number in itertools.count():
        length = int.from_bytes(file.read(4))
        if length > _LARGEST_CHUNK:
            damaged(f"{name}: damaged from chunk {number} on")
            return
        if len(sealed := file.read(length)) < max(length, 1):
            return  # the end, or an append that a crash cut short
        try:
            yield cipher.decrypt(number.to_bytes(12), sealed, None)
        except InvalidTag:
            damaged(f"{name}: chunk {number} has been changed or damaged, and is left out")
