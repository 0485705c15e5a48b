"""A service on a clock that the test moves, and the records that a worker would send it."""

import base64
from dataclasses import replace

from alerting.config import TOPIC_ROUTE, Alarms, Config, Route, Web, WebhookRoute
from alerting.journal.reader import entries
from alerting.runtime.clock import Clock
from alerting.service import AlertService
from alerting.sinks.sink import Sink
from schemas.records import SECOND_US, Alarm, Counter, SensorStatus, State

START_US = 1_900_000_000 * SECOND_US
SECRET = "whsec_" + base64.b64encode(b"a secret for the tests alone").decode()


class FakeClock(Clock):
    def __init__(self):
        super().__init__()
        self.seconds, self.offset_s = 0.0, 0.0

    def now_us(self):
        return START_US + round((self.seconds + self.offset_s) * SECOND_US)

    def steady_s(self):
        return 1000 + self.seconds


def counter(cell, time_us, **changes):
    well = Counter(
        cell=cell, time_us=time_us, level="well", state="still", since_breath_s=2, profile="standard",
        warning_s=20, alarm_s=45, breathing_bpm=14, breathing_quality=0.9, heart_bpm=None, heart_quality=0,
        alarms=[], vacant_until_us=None, sensors=[SensorStatus(id="wall", health="ok")],
    )  # fmt: skip
    return replace(well, **changes)


def state(cell, time_us, **changes):
    still = State(
        cell=cell,
        sensor="wall",
        kind="doppler",
        time_us=time_us,
        state="still",
        health="ok",
        quality=1,
        sees_breathing=True,
    )
    return replace(still, **changes)


def alarm(cell, time_us, kind="no_breathing", **changes):
    life = kind not in ("not_monitored", "sensor_fault")
    raised = Alarm(
        id=f"{cell}-{kind}-{time_us % 10**10}", cell=cell, kind=kind, active=True, life=life,
        priority="high" if life else "medium", raised_us=time_us, time_us=time_us,
        detail="No breathing seen for 45 s." if life else "Not monitored. Sensor wall: no data.",
    )  # fmt: skip
    return replace(raised, **changes)


def route(name, **settings):
    return WebhookRoute(
        kind="webhook", name=name, url="http://127.0.0.1:1/", secret_env="HOOK_SECRET", **settings
    )


def wing(cells):
    """Cells A-1 and on; from the eleventh they are in B wing."""
    return {f"{'AB'[n > 10]}-{n}": f"{'AB'[n > 10]} wing" for n in range(1, cells + 1)}


class Unused(Sink):
    async def deliver(self, alert):
        raise AssertionError("a rig runs no queue")


class Rig:
    """Plays the workers: a counter and a state for each live cell every second, and repeats of open alarms."""

    def __init__(self, folder, cells=2, routes: list[Route] | None = None, rounds=None, **alarms):
        self.config = Config(
            "Test", folder, wing(cells), Web(), routes or [route("staff")], Alarms(**alarms), rounds
        )
        self.clock = FakeClock()
        self.silent = set()
        """Cells whose counters do not arrive."""
        self.unplugged = set()
        """Cells whose sensor sends nothing."""
        self.holding, self.readings, self.queued = {}, {}, []
        self.start()

    def start(self):
        self.service = AlertService(
            self.config, {name: Unused() for name, _ in self.config.named_routes()}, self.clock
        )
        self.service.watchdog.bus_connected = True
        self.lifecycle = self.service.lifecycle
        for name, queue in self.service.router.queues.items():
            queue.add = lambda alert, kept=True, name=name: self.queued.append(
                (name, self.clock.seconds, alert)
            )

    def restart(self):
        self.service.journal.close()
        self.start()

    def until(self, seconds):
        while self.clock.seconds < seconds:
            self.clock.seconds += 0.5
            if self.clock.seconds % 1 == 0:
                self._report()
            self.service.tick()

    def begin(self, cell, kind="no_breathing", **changes):
        record = alarm(cell, self.clock.now_us(), kind, **changes)
        self.holding[record.id] = record
        self.service.on_record(record)
        return record

    def end(self, record):
        ending = replace(self.holding.pop(record.id), active=False, time_us=self.clock.now_us())
        self.service.on_record(ending)
        return ending

    def case(self, record):
        return self.lifecycle.case_of(record.id)

    def alerts(self, name="staff"):
        return [alert for to, _, alert in self.queued if to == name]

    def told(self, name="staff"):
        """When each change was sent to a route."""
        sent = [(at_s, alert.type.removeprefix("alarm.")) for to, at_s, alert in self.queued if to == name]
        return [pair for pair in sent if name != TOPIC_ROUTE or pair[1] != "heartbeat"]

    def entries(self, *types, **filters):
        self.service.journal.write()
        return list(entries(self.config.journal_file, types=types, **filters))

    def _report(self):
        now_us = self.clock.now_us()
        for cell in self.service.wall.units.keys() - self.silent:
            kinds = [record.kind for record in self.holding.values() if record.cell == cell]
            self.service.on_record(counter(cell, now_us, **{"alarms": kinds} | self.readings.get(cell, {})))
            if cell not in self.unplugged:
                self.service.on_record(state(cell, now_us))
        for id, record in self.holding.items():
            if record.cell not in self.silent and abs(now_us - record.time_us) >= 10 * SECOND_US:
                self.holding[id] = replace(record, time_us=now_us)
                self.service.on_record(self.holding[id])
