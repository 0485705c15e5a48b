"""The codes on the doors' labels. One shows that somebody has seen the label, or a photograph of it."""

import base64
import hmac
import secrets

from alerting.journal.writer import Journal


class Labels:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._codes = journal, journal.restore("label", str)

    def code(self, cell: str) -> str:
        """Made when it is first asked for."""
        return self._codes.get(cell) or self.replace(cell)

    def replace(self, cell: str) -> str:
        self._codes[cell] = base64.b32encode(secrets.token_bytes(10)).decode()
        self._journal.put("label", cell, self._codes[cell])
        return self._codes[cell]

    def is_right(self, cell: str, code: str | None) -> bool:
        known = self._codes.get(cell)
        return bool(known and code and hmac.compare_digest(known.encode(), code.encode(errors="replace")))
