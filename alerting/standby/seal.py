"""Encrypts and signs what the hosts tell each other: whoever could write it freely could make an admin."""

import hashlib
import json
import os
import zlib
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

_VERSION = b"\x01"  # then the nonce, then JSON through zlib and AES-256-GCM
_NONCE = 12


class Seal:
    def __init__(self, secret: str) -> None:
        self._cipher = AESGCM(hashlib.sha256(b"cellwatch standby " + secret.encode()).digest())

    def close(self, value: object, purpose: str) -> bytes:
        nonce, text = os.urandom(_NONCE), json.dumps(value, separators=(",", ":"))
        return _VERSION + nonce + self._cipher.encrypt(nonce, zlib.compress(text.encode()), purpose.encode())

    def open(self, sealed: bytes, purpose: str) -> Any:
        """None unless it was closed with this secret, for this purpose."""
        if not sealed.startswith(_VERSION):
            return None
        try:
            packed = self._cipher.decrypt(sealed[1 : 1 + _NONCE], sealed[1 + _NONCE :], purpose.encode())
        except (InvalidTag, ValueError):
            return None
        return json.loads(zlib.decompress(packed))
