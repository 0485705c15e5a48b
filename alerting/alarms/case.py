"""One open alarm, with all that staff have done about it."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from schemas.records import Alarm

Suppression = Literal["shelved", "out_of_service"]
CaseState = Literal[
    "unacknowledged", "acknowledged", "returned_unacknowledged", "shelved", "out_of_service", "closed"
]
Outcome = Literal["real", "false", "cell_empty"]

OWN = "own-"
"""Starts the id of an alarm that this role found, not a worker."""
GROUP = "group-"
NOTICE = "notice-"
"""Starts the id of an alarm that is raised once, and that no later record follows."""
ROUND_OVERDUE = "round_overdue"
LONGEST_QUIET_S = 120  # a paused sound comes back no later than an acknowledged one does by default


@dataclass
class Case:
    id: str
    """The alarm record's id, with a number added when the same condition is raised again after a check."""
    alarm: Alarm
    """The newest record."""
    raised_us: int
    waiting_us: int
    """When the present wait, for an answer or for a visit, began."""
    cells: list[str] = field(default_factory=list)
    acknowledged_by: str | None = None
    suppressed: Suppression | None = None
    quiet_until_us: int = 0
    tier: int = 1
    call: int = 0
    """How often it has called for attention; 0 if it has been suppressed from the start."""
    neglected: bool = False
    """It has waited too long at least once, so every console shows it, whatever its unit."""
    told: list[str] = field(default_factory=list)
    """Routes that have heard of it. They hear the rest, even if it no longer matches them."""
    told_cells: int = 0
    sent: dict[str, int] = field(default_factory=dict)
    """Alerts so far, by type, to number their ids."""
    outcome: Outcome | None = None
    closed: bool = False
    medical_us: int | None = None
    """When medical staff were last called to it."""

    @property
    def state(self) -> CaseState:
        if self.closed:
            return "closed"
        if self.suppressed:
            return self.suppressed
        if self.acknowledged_by is not None:
            return "acknowledged"
        return "unacknowledged" if self.alarm.active else "returned_unacknowledged"

    @property
    def is_notice(self) -> bool:
        return self.id.startswith(NOTICE) and not self.alarm.life

    @property
    def all_cells(self) -> list[str]:
        return [self.alarm.cell] if self.alarm.cell else self.cells

    @property
    def needs_answer(self) -> bool:
        return self.state == "unacknowledged" or (self.alarm.life and self.state == "returned_unacknowledged")

    def save(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Case":
        return cls(**saved | {"alarm": Alarm(**saved["alarm"])})
