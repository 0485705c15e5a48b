"""What the guided test asks of the volunteer, in order."""

from dataclasses import dataclass
from typing import Literal

Truth = Literal["empty", "still", "breath_hold"]
"""The states of a truth.csv."""


@dataclass(frozen=True)
class Phase:
    cue: str
    seconds: int
    truth: Truth | None = None
    """None while the volunteer and the methods settle, which is not judged."""


@dataclass(frozen=True)
class Step:
    name: str
    title: str
    instruction: str
    phases: tuple[Phase, ...]
    advice: str
    """For when it fails."""
    can_be_skipped: bool = False

    @property
    def seconds(self) -> int:
        return sum(phase.seconds for phase in self.phases)


_SETTLE = Phase("Settle, and breathe as usual", 15)
_AT_REST = (_SETTLE, Phase("Keep still, and breathe as usual", 30, "still"))
# The methods' windows still hold whoever has just walked out.
_NOBODY = (Phase("Keep out, and away from the door", 30), Phase("Keep out", 60, "empty"))
_AIM_AT_BED = (
    "Move the unit nearer the bed, or aim it at the chest with no metal in between. "
    "If another posture then fails, add a second sensor on another wall."
)


def _on_bed(name: str, posture: str) -> Step:
    instruction = f"The volunteer lies on the bed, {posture}, under the usual bedding. Everyone else leaves."
    return Step(f"bed_{name}", f"Bed, {posture}", instruction, _AT_REST, _AIM_AT_BED)


_IN_ORDER = (
    Step(
        "empty",
        "Empty cell",
        "Everyone leaves, and the door is shut. Fans, heating and lights stay as they are at night.",
        _NOBODY,
        "Something here passes for a person, and could hide an arrest. Look for a fan, a curtain, "
        "a pipe or a lamp, and move it or turn the unit away from it.",
    ),
    Step(
        "neighbour",
        "Neighbour next door",
        "The cell stays empty. The volunteer lies still next door, against the wall that the sensor faces.",
        _NOBODY,
        "A neighbour could breathe for the occupant. Move the unit so that it faces an outer wall "
        "or the floor, or shorten its range.",
        can_be_skipped=True,
    ),
    _on_bed("back", "on the back"),
    _on_bed("left", "on the left side"),
    _on_bed("right", "on the right side"),
    _on_bed("front", "face down"),
    Step(
        "floor",
        "Floor",
        "The volunteer lies on the floor, where the sensors have the worst view. Everyone else leaves.",
        _AT_REST,
        "Mount the unit higher and tilt it down, or add a second sensor that sees the floor.",
    ),
    Step(
        "door",
        "By the door",
        "The volunteer sits on the floor against the shut door. Everyone else keeps away from it.",
        _AT_REST,
        "Move the unit so that the door is in its view, or add a second sensor that faces the door.",
    ),
    Step(
        "hold",
        "Breath hold",
        "The volunteer lies on the bed, on the back, and holds their breath for 20 s when you call out. "
        "Only a healthy adult may do this, and they stop as soon as they want to.",
        (
            _SETTLE,
            Phase("Breathe as usual. The hold comes next", 15, "still"),
            Phase("Hold your breath now", 20, "breath_hold"),
            Phase("Breathe again", 15),
        ),
        "An arrest here might not raise no breathing. Move the unit nearer the bed and away from "
        "whatever else moves, or add a second sensor.",
    ),
)
STEPS = {step.name: step for step in _IN_ORDER}
