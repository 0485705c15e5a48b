"""Whether anyone is in a cell to be watched. No single word, of staff or of a sensor, takes the cover away."""

from dataclasses import dataclass

from processors.cell.fusion import Fused
from processors.cell.settings import SETTINGS
from schemas.records import SECOND_US, Activity, Command

ACTIONS = ("set_vacant", "confirm_vacant", "set_occupied", "set_unseen")


@dataclass(slots=True)
class Occupancy:
    vacant_until_us: int | None = None
    pending_until_us: int | None = None
    """The end of a vacancy that has been ordered, and that neither the sensors nor a look has borne out."""
    unseen_until_us: int | None = None
    """Until then, a person has vouched for breathing that the sensors cannot see."""
    ordered_s: float = 0
    """Since the last order."""
    life_run_s: int = 0
    stayed_s: int = 0
    moved_us: int | None = None
    """The end of the last sustained movement, on its sensor's clock; None if it may not have been walking out."""
    unmoved_s: float = 0
    has_convulsed: bool = False

    def obey(self, command: Command, now_us: int) -> None:
        """Raises ValueError for a command that makes no sense."""
        action, until_us = command.action, None
        if action != "set_occupied":
            longest_s = SETTINGS.longest_unseen_s if action == "set_unseen" else SETTINGS.longest_vacancy_s
            lasts_us = (command.until_us or 0) - command.time_us
            if not 0 < lasts_us <= longest_s * SECOND_US:
                raise ValueError(f"{action} needs until_us, at most {longest_s / 3600:g} h after time_us")
            until_us = min(command.time_us, now_us + round(SETTINGS.clock_step_s * SECOND_US)) + lasts_us
        is_vacant = action == "confirm_vacant" or (
            action == "set_vacant" and self.vacant_until_us is not None
        )
        self.vacant_until_us = until_us if is_vacant else None
        self.pending_until_us = until_us if action == "set_vacant" and not is_vacant else None
        if action == "set_unseen" or is_vacant:
            self.unseen_until_us = None if is_vacant else until_us
        self.ordered_s = self.life_run_s = self.stayed_s = 0

    def advance(self, seconds: float, set_back_us: int) -> None:
        """A clock that is set back must not lengthen anything."""
        self.ordered_s += seconds
        self.unmoved_s += seconds
        if set_back_us:
            self.vacant_until_us, self.pending_until_us, self.unseen_until_us = (
                until_us and until_us - set_back_us
                for until_us in (self.vacant_until_us, self.pending_until_us, self.unseen_until_us)
            )

    def expire(self, time_us: int) -> None:
        if self.vacant_until_us is not None and time_us >= self.vacant_until_us:
            self.vacant_until_us = None
        if self.unseen_until_us is not None and time_us >= self.unseen_until_us:
            self.unseen_until_us = None
        if self.pending_until_us is not None and (
            time_us >= self.pending_until_us or self.ordered_s > SETTINGS.pending_s
        ):
            self.pending_until_us = None

    def saw_movement(self, time_us: int, state: Activity, was_breathing: bool) -> None:
        """Sustained movement. Someone who had stopped breathing, or who convulses, is not walking out."""
        self.has_convulsed = state == "convulsion" or (
            self.has_convulsed and self.unmoved_s < SETTINGS.leaving_s
        )
        self.moved_us, self.unmoved_s = time_us if was_breathing and not self.has_convulsed else None, 0

    def watch_for_life(self, fused: Fused) -> None:
        """Once a second."""
        if self.unseen_until_us is not None:
            is_seen = fused.state == "still" and fused.sees_breathing
        else:
            is_seen = self.vacant_until_us is not None and fused.state in ("motion", "still", "convulsion")
        self.stayed_s += fused.state == "still"
        self.life_run_s = self.life_run_s + 1 if is_seen else max(0, self.life_run_s - 1)
        if self.life_run_s >= SETTINGS.life_seen_s:
            if self.vacant_until_us is not None and self.ordered_s < SETTINGS.leaving_s:
                self.pending_until_us = self.vacant_until_us  # it may be whoever looked in
            self.vacant_until_us, self.unseen_until_us, self.life_run_s = None, None, 0

    def weigh_pending(self, state: Activity, last_breath_us: int | None) -> None:
        """For when every sensor has a vote and no alarm stands. `state` is theirs, fused."""
        if self.moved_us is None:
            has_left = state == "empty" and last_breath_us is None  # nobody was ever seen
        else:
            has_left = (
                state in ("concern", "empty")
                and (last_breath_us or 0) <= self.moved_us + SETTINGS.last_breath_after_s * SECOND_US
                and self.unmoved_s >= SETTINGS.gone_s
                and (state == "empty" or self.unmoved_s <= self.ordered_s + SETTINGS.left_before_s)
            )
        if has_left and self.stayed_s < SETTINGS.stayed_s:
            self.vacant_until_us, self.pending_until_us, self.life_run_s = self.pending_until_us, None, 0
