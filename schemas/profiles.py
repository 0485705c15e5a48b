"""How soon each sort of person's pauses and rates become an alarm."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Profile:
    warning_s: float
    alarm_s: float
    # Rate limits lie well outside the normal range: they call staff at a run, not to a review.
    breathing_bpm: tuple[float, float] = (6, 32)
    heart_bpm: tuple[float, float] = (40, 140)


PROFILES = {
    "infant": Profile(5, 10, breathing_bpm=(8, 70), heart_bpm=(70, 200)),
    "high": Profile(10, 20),
    "standard": Profile(20, 45),
    "sleep-apnoea": Profile(45, 75),
}
