"""A cell that a test drives second by second."""

import json

from processors.cell.monitor import CellMonitor
from schemas.records import SECOND_US, Alarm, Command, State

START_US = 1_800_000_000 * SECOND_US
BREATHES = {"state": "still", "breath": True}
SILENT = {"state": "concern"}
MOVES = {"state": "motion"}
EMPTY = {"state": "empty"}
PULSE = {"state": "still", "sees_breathing": False}
FROZEN = {"state": "unknown", "health": "fault", "detail": "frozen", "sees_breathing": False}


class Cell:
    def __init__(self, sensors=("wall",), profile="standard"):
        self.t, self.records, self._setup, self._breaths = 0, [], ("A-1", sensors, profile), {}
        self._monitor = CellMonitor(*self._setup, START_US)

    @property
    def now_us(self):
        return START_US + self.t * SECOND_US

    def run(self, seconds, **sensors):
        """Each named sensor says the same for this long; the others say nothing."""
        for _ in range(seconds):
            self.t += 1
            for name, fields in sensors.items():
                fields = {
                    "health": "ok",
                    "sees_breathing": True,
                    "quality": 1,
                    "time_us": self.now_us,
                } | fields
                fields["time_us"] += fields.pop("ahead_s", 0) * SECOND_US
                if fields.pop("breath", False):
                    self._breaths[name] = fields["time_us"]
                state = State(
                    cell="A-1", sensor=name, kind="any", last_breath_us=self._breaths.get(name), **fields
                )
                for _ in range(2):  # delivery is at least once
                    self.records += self._monitor.on_state(state, self.now_us)
            self.records += self._monitor.on_tick(self.now_us)
        return self

    def breathed(self, sensor, ahead_s):
        """A sensor sees a breath now, and reports it only later."""
        self._breaths[sensor] = self.now_us + ahead_s * SECOND_US
        return self

    def order(self, action, **fields):
        self.records += self._monitor.on_command(
            Command(cell="A-1", action=action, time_us=self.now_us, **fields), self.now_us
        )
        return self

    def vacate(self, action="set_vacant", for_s=3600):
        return self.order(action, until_us=self.now_us + for_s * SECOND_US)

    def restart(self):
        self._monitor, self._breaths = (
            CellMonitor(*self._setup, self.now_us, json.loads(json.dumps(self._monitor.save()))),
            {},
        )
        return self

    @property
    def counter(self):
        return self.records[-1]

    def alarms(self, kind):
        return [record for record in self.records if isinstance(record, Alarm) and record.kind == kind]

    def raised(self, kind):
        """The second in which each distinct alarm was raised."""
        return list(
            {alarm.id: (alarm.raised_us - START_US) // SECOND_US for alarm in self.alarms(kind)}.values()
        )
