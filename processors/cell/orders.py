"""What staff and door control have said about a cell: its profile and whether it is vacant."""

from dataclasses import dataclass

from processors.cell.fusion import Fused
from processors.cell.settings import SETTINGS
from schemas.profiles import PROFILES
from schemas.records import SECOND_US, Command


@dataclass
class Orders:
    site_profile: str
    """The site file's profile when these orders began. If the file changes, the file wins."""
    profile: str
    profile_us: int = 0
    occupancy_us: int = 0
    vacant_until_us: int | None = None
    life_run_s: int = 0

    def obey(self, command: Command) -> None:
        """Repeats and overtaken commands change nothing. Raises ValueError for one that makes no sense."""
        if command.action == "set_profile":
            if command.profile not in PROFILES:
                raise ValueError(f"unknown profile {command.profile!r}; choose from {', '.join(PROFILES)}")
            if command.time_us > self.profile_us:
                self.profile, self.profile_us = command.profile, command.time_us
        elif command.action in ("set_vacant", "set_occupied"):
            until_us = command.until_us if command.action == "set_vacant" else None
            longest_us = SETTINGS.longest_vacancy_s * SECOND_US
            if command.action == "set_vacant" and not 0 < (until_us or 0) - command.time_us <= longest_us:
                raise ValueError("a vacancy needs until_us, at most 24 hours after time_us")
            if command.time_us > self.occupancy_us:
                self.vacant_until_us, self.occupancy_us, self.life_run_s = until_us, command.time_us, 0
        else:
            raise ValueError(f"unknown action {command.action!r}")

    def expire(self, time_us: int) -> None:
        if self.vacant_until_us is not None and time_us >= self.vacant_until_us:
            self.vacant_until_us = None

    def watch_for_life(self, time_us: int, fused: Fused) -> None:
        if self.vacant_until_us is None or time_us - self.occupancy_us < SETTINGS.leaving_s * SECOND_US:
            return
        alive = fused.state in ("motion", "still", "convulsion")
        self.life_run_s = self.life_run_s + 1 if alive else max(0, self.life_run_s - 1)
        if self.life_run_s >= SETTINGS.life_seen_s:
            self.vacant_until_us = None
