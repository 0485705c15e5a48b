"""What staff and door control have said about a cell, in the order of the log."""

from dataclasses import dataclass, field

from processors.cell.occupancy import ACTIONS, Occupancy
from schemas.profiles import PROFILES
from schemas.records import Command

_REMEMBERED = 8  # commands; a longer run that comes again is obeyed again in full, and ends the same


@dataclass(slots=True)
class Orders:
    site_profile: str
    """The site file's profile when these orders began. If the file changes, the file wins."""
    profile: str
    occupancy: Occupancy = field(default_factory=Occupancy)
    obeyed: list[str] = field(default_factory=list)

    def obey(self, command: Command, now_us: int) -> bool:
        """False for a repeat, which changes nothing. Raises ValueError for a command that makes no sense."""
        key = f"{command.time_us}/{command.profile or command.action}"
        if key in self.obeyed:
            return False
        if command.action == "set_profile":
            if command.profile not in PROFILES:
                raise ValueError(f"unknown profile {command.profile!r}; choose from {', '.join(PROFILES)}")
            self.profile = command.profile
        elif command.action in ACTIONS:
            self.occupancy.obey(command, now_us)
        else:
            raise ValueError(f"unknown action {command.action!r}")
        self.obeyed = [*self.obeyed[1 - _REMEMBERED :], key]
        return True
