"""What a guided test found. docs/commissioning.md gives the stored form."""

from dataclasses import dataclass, field
from typing import Literal

from pydantic import TypeAdapter

from alerting.commissioning.steps import STEPS

ENTRY = "cell.test_ended"
"""The type of the journal entry that holds a report."""

Result = Literal["pass", "fail", "unclear", "skipped"]
Verdict = Literal["passed", "failed", "incomplete"]


@dataclass(frozen=True)
class Attempt:
    step: str
    started_us: int
    result: Result
    finding: str
    advice: str = ""
    life_percent: dict[str, int] = field(default_factory=dict)
    """By sensor: of the judged seconds, those with breathing seen; in an empty cell, with any sign of life."""


@dataclass
class Report:
    cell: str
    started_by: str
    started_us: int
    sensors: dict[str, str]
    """The kind of each; empty if it never reported."""
    attempts: list[Attempt] = field(default_factory=list)
    test_alarms: list[str] = field(default_factory=list)
    """The kind of each alarm that was raised as a test."""
    verdict: Verdict = "incomplete"
    ended_us: int | None = None
    ending: str | None = None
    version: Literal[1] = 1

    def latest(self) -> dict[str, Attempt]:
        """The attempt that counts for each step."""
        return {attempt.step: attempt for attempt in self.attempts}

    def add(self, attempt: Attempt) -> None:
        self.attempts.append(attempt)
        results = [attempt.result for attempt in self.latest().values()]
        whole = len(results) == len(STEPS) and "unclear" not in results
        self.verdict = "failed" if "fail" in results else "passed" if whole else "incomplete"


load_report = TypeAdapter(Report).validate_python
