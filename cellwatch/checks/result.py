"""One line of the report."""

from typing import Literal, NamedTuple

Outcome = Literal["ok", "warning", "FAILED"]


class Result(NamedTuple):
    outcome: Outcome
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.outcome:8}{self.subject}: {' '.join(self.text.split())}"
