"""What the demo shows in the terminal."""

from collections.abc import Iterator

from rich import box
from rich.table import Table
from rich.text import Text

from cellwatch.analysis.summary import clock
from cellwatch.demo.wing import Wing
from schemas.records import SECOND_US, Alert, Counter, Record

_STYLES = {
    "well": "green",
    "warning": "yellow",
    "alarm": "bold white on red",
    "not_monitored": "magenta",
    "vacant": "dim",
}


class Board:
    def __init__(self, wing: Wing, start_us: int) -> None:
        self._wing, self.start_us = wing, start_us
        self._counters: dict[str, Counter] = {}
        self._raised: dict[str, Alert] = {}

    def observe(self, record: Record) -> Iterator[str]:
        """Yields a line for whatever is news."""
        if isinstance(record, Counter):
            self._counters[record.cell] = record
        elif (
            isinstance(record, Alert)
            and record.type == "alarm.raised"
            and record.alarm_id not in self._raised
        ):
            self._raised[record.alarm_id] = record
            yield f"{self._into_scene(record)}  ALERT {record.cell} {record.kind}: {record.detail}"

    def live(self, time_us: int) -> Table:
        headings = ("cell", "level", "state", "breaths/min", "beats/min", "since breath", "scene")
        table = Table(*headings, title=f"Simulated wing at {self._when(time_us)}", box=box.SIMPLE_HEAD)
        for cell, _ in self._wing.cells:
            counter = self._counters.get(cell.cell)
            if counter is None:
                table.add_row(cell.cell, "starting", "", "", "", "", cell.scene)
                continue
            numbers = (counter.breathing_bpm, counter.heart_bpm, counter.since_breath_s)
            shown = [
                "-" if number is None else f"{number:.0f}{unit}"
                for number, unit in zip(numbers, ("", "", " s"), strict=True)
            ]
            level = Text(counter.level.replace("_", " "), _STYLES[counter.level])
            table.add_row(cell.cell, level, counter.state, *shown, cell.scene)
        return table

    def summary(self, cut_short: bool) -> Table:
        table = Table(
            "cell",
            "what happened (simulated)",
            "what was raised",
            "",
            title="Summary, on each scene's own clock",
            box=box.SIMPLE_HEAD,
        )
        called = {call["data"].get("id") for call in self._wing.calls}
        for cell, story in self._wing.cells:
            raised = [
                f"{alert.kind} at {self._into_scene(alert)}, {'' if alert.alarm_id in called else 'NOT '}delivered"
                for alert in self._raised.values()
                if alert.cell == cell.cell
            ]
            delivered = self._delivered(cell.cell)
            verdict = "not yet" if cut_short and delivered < cell.expected else "UNEXPECTED"
            if delivered == cell.expected:
                verdict = "as expected"
            table.add_row(cell.cell, story, "\n".join(raised) or "nothing", verdict)
        return table

    def has_all_expected(self) -> bool:
        return all(cell.expected <= self._delivered(cell.cell) for cell, _ in self._wing.cells)

    def _delivered(self, cell: str) -> set[str]:
        raised = (call["data"] for call in self._wing.calls if call["type"] == "alarm.raised")
        return {alarm["kind"] for alarm in raised if alarm["cell"] == cell}

    def _into_scene(self, alert: Alert) -> str:
        began_us = self._wing.began_us.get(alert.cell, self.start_us)
        return clock(max(0, round((alert.raised_us - began_us) / SECOND_US)))

    def _when(self, time_us: int) -> str:
        return clock(max(0, time_us - self.start_us) // SECOND_US)
