"""What has been heard of one sensor, and when that is enough for a verdict. No I/O."""

from cellwatch.checks.result import Outcome
from processors.cell.settings import SETTINGS
from schemas.records import Health


class Evidence:
    def __init__(self) -> None:
        self.health: Health | None = None
        self._detail: str | None = None
        self._since_s = self._heard_s = 0.0

    def hear(self, health: Health, detail: str | None, now_s: float) -> None:
        if health != self.health:
            self._since_s = now_s
        self.health, self._detail, self._heard_s = health, detail, now_s

    def is_settled(self, now_s: float) -> bool:
        """A fault gets as long to pass as in a running site. A sensor that is blind or starting gets the whole wait."""
        if self.health == "ok":
            return self._heard_s - self._since_s >= SETTINGS.recovered_s
        return self.health in ("fault", "offline") and now_s - self._since_s >= SETTINGS.fault_s

    def verdict(self, now_s: float, silence: str) -> tuple[Outcome, str]:
        """`silence` is the cause to give if nothing was heard."""
        if self.health is None:
            return "FAILED", silence
        if self.health != "ok":
            return "FAILED", f"{self.health}: {self._detail}" if self._detail else self.health
        if not self.is_settled(now_s) and now_s - self._heard_s >= SETTINGS.silent_s:
            return "FAILED", "its data began, and then stopped"
        return "ok", "gives usable data"
