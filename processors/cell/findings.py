"""Conditions that sensors find by themselves, such as a convulsion."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from processors.cell.alarms import Condition
from schemas.records import Priority, State

_KNOWN: dict[str, tuple[Priority, str]] = {
    "convulsion": ("high", "Sustained rhythmic movement, as in a convulsion."),
    "out_of_bed": ("medium", "Out of bed for longer than allowed."),
}


@dataclass(slots=True)
class Findings:
    """Each stands until every sensor that reported it works and says otherwise."""

    onsets_us: dict[str, int] = field(default_factory=dict)
    reporters: dict[str, list[str]] = field(default_factory=dict)

    def hear(self, state: State) -> None:
        if state.health != "ok" or not (state.conditions or self.onsets_us):
            return
        for kind in sorted({*state.conditions, *self.onsets_us}):
            others = [sensor for sensor in self.reporters.pop(kind, ()) if sensor != state.sensor]
            if reporters := others + [state.sensor] * (kind in state.conditions):
                self.reporters[kind] = reporters
                self.onsets_us.setdefault(kind, state.time_us)
            else:
                del self.onsets_us[kind]

    def adopt(self, sensors: Collection[str]) -> None:
        """One whose reporter is unknown, or has left the site file, waits for all that remain."""
        self.reporters = {
            kind: [sensor for sensor in self.reporters.get(kind, ()) if sensor in sensors] or list(sensors)
            for kind in self.onsets_us
        }

    def keep_only(self, sensors: Collection[str]) -> None:
        """Someone has looked in, which settles what a sensor that is gone had found."""
        kept = {
            kind: [sensor for sensor in names if sensor in sensors] for kind, names in self.reporters.items()
        }
        self.reporters = {kind: names for kind, names in kept.items() if names}
        self.onsets_us = {kind: self.onsets_us[kind] for kind in self.reporters}

    def conditions(self) -> Iterator[Condition]:
        for kind, onset_us in self.onsets_us.items():
            yield Condition(kind, onset_us, *_KNOWN.get(kind, ("high", f"A sensor reports {kind}.")))
