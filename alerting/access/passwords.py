"""Password hashes. Each names its own cost, so the cost can rise without locking anyone out."""

import hashlib
import hmac
import secrets
import unicodedata

from alerting.errors import Refused

SHORTEST, LONGEST = 10, 256
_COST = (2**15, 8, 3)  # scrypt's N, r and p: 32 MB and about a quarter of a second
_FEWEST_GUESSES = 10**7  # at 50 tries in 5 minutes, two years
_JUDGED = 72  # the most that zxcvbn takes
_OBVIOUS = ("cellwatch", "officer", "prison", "wing", "ward")


def hash_password(password: str, name: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise Refused(f"A password has {SHORTEST} to {LONGEST} characters.")
    if _is_trivial(password, name):
        raise Refused("That password is too easy to guess. Use three or four unrelated words.")
    return _hash(password, secrets.token_hex(16), *_COST)


def is_right(password: str, stored: str | None) -> bool:
    """Takes as long with no hash as with one, so that the time does not tell which names exist."""
    if stored is None:
        _hash(password, "00", *_COST)
        return False
    _, n, r, p, salt, _ = stored.split("$")
    return hmac.compare_digest(_hash(password, salt, int(n), int(r), int(p)), stored)


def _is_trivial(password: str, name: str) -> bool:
    from zxcvbn import zxcvbn  # its word lists are slow to load

    return bool(zxcvbn(password[:_JUDGED], [name, *_OBVIOUS])["guesses"] < _FEWEST_GUESSES)


def _hash(password: str, salt: str, n: int, r: int, p: int) -> str:
    typed = unicodedata.normalize("NFKC", password).encode(
        errors="replace"
    )  # keyboards compose accents differently
    key = hashlib.scrypt(typed, salt=bytes.fromhex(salt), n=n, r=r, p=p, maxmem=256 * n * r, dklen=32)
    return f"scrypt${n}${r}${p}${salt}${key.hex()}"
