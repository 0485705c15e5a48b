"""Password hashes. Each names its own cost, so the cost can rise without locking anyone out."""

import hashlib
import hmac
import secrets
import unicodedata

from alerting.errors import Refused

SHORTEST, LONGEST = 10, 256
_COST = (2**15, 8, 3)  # scrypt's N, r and p: 32 MB and about a quarter of a second


def hash_password(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise Refused(f"A password has {SHORTEST} to {LONGEST} characters.")
    return _hash(password, secrets.token_hex(16), *_COST)


def is_right(password: str, stored: str | None) -> bool:
    """Takes as long with no hash as with one, so that the time does not tell which names exist."""
    if stored is None:
        _hash(password, "00", *_COST)
        return False
    _, n, r, p, salt, _ = stored.split("$")
    return hmac.compare_digest(_hash(password, salt, int(n), int(r), int(p)), stored)


def _hash(password: str, salt: str, n: int, r: int, p: int) -> str:
    typed = unicodedata.normalize("NFKC", password).encode(
        errors="replace"
    )  # keyboards compose accents differently
    key = hashlib.scrypt(typed, salt=bytes.fromhex(salt), n=n, r=r, p=p, maxmem=256 * n * r, dklen=32)
    return f"scrypt${n}${r}${p}${salt}${key.hex()}"
