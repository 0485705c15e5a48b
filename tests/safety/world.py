"""A simple truth, sensors that report it badly, and the real worker and alerting that listen to them."""

from collections import deque
from dataclasses import dataclass, field

from alerting.alarms.attendance import Found
from processors.agents.stages import CellPlan, CellStage
from schemas.profiles import PROFILES
from schemas.records import SECOND_US, Alarm, Command, State
from tests.alerting.rig import Rig

CELL = "A-1"
MOVING = ("moves", "convulses")
_SAVED_WITHIN_S = 30
_TELLING = ("no_breathing", "convulsion", "not_monitored", "sensor_fault")


@dataclass
class Sensor:
    """It never invents life. It may be late, early, absent, blind or faulty, and it repeats itself."""

    name: str
    ahead_s: int = 0
    """Below zero, its states take that long to arrive."""
    works_s: int = 1
    fails_s: int = 0
    failure: str = "silent"
    last_breath_us: int | None = None
    latched: bool = False
    on_the_way: deque = field(default_factory=deque)

    def look(self, t, now_us, doing, in_bed, twitches):
        time_us = now_us + max(self.ahead_s, 0) * SECOND_US
        fields = {"state": "unknown", "health": self.failure, "sees_breathing": False}
        if t % (self.works_s + self.fails_s) < self.works_s:
            fields = {"health": "ok", **self._see(time_us, doing, in_bed, twitches)}
        if fields["health"] != "silent":
            state = State(cell=CELL, sensor=self.name, kind="any", time_us=time_us, quality=1, **fields)
            self.on_the_way.append((t + max(-self.ahead_s, 0), state))

    def _see(self, time_us, doing, in_bed, twitches):
        if self.name == "camera":
            if doing == "absent" or not in_bed:
                return {"state": "unknown", "health": "blind", "sees_breathing": False}
            return {"state": "motion" if doing in MOVING else "still", "sees_breathing": False}
        is_thermal = self.name == "thermopile"
        if is_thermal and (doing == "absent" or not in_bed):
            state = "empty"
        elif doing in MOVING or twitches:
            state = "convulsion" if doing == "convulses" else "motion"
        else:
            state = "still" if doing == "breathes" else "concern"
        self.last_breath_us = time_us if state == "still" else self.last_breath_us
        self.latched = is_thermal and (
            state == "convulsion" or (self.latched and doing not in ("breathes", "moves"))
        )
        conditions = ["convulsion"] * self.latched
        return {
            "state": state,
            "sees_breathing": True,
            "last_breath_us": self.last_breath_us,
            "conditions": conditions,
        }


class World:
    def __init__(self, folder, names, profile):
        self.rig, self.sensors = Rig(folder, cells=1), [Sensor(name) for name in names]
        self.plans, self.table = {CELL: CellPlan(profile, dict.fromkeys(names))}, {}
        self.profile, self.doing, self.in_bed, self.twitchy = profile, "breathes", True, False
        self.t = self.life_t = 0
        self.moved_t = self.ordered_t = self.visited_t = self.vouched_until_t = -10_000
        self.plain_s, self.has_come_round = 0, False
        self.may_be_vacant = False
        """Staff and the sensors have both been given cause to think that the cell is empty."""
        self.standing, self.commands = {}, []
        self.restarts_t, self.steps_back = [], []
        self.worker = CellStage(self.plans, self.table, lambda _: 0)

    @property
    def now_us(self):
        return self.rig.clock.now_us()

    def restart_worker(self):
        """It loses what it had not saved, and gets the last commands again."""
        self.restarts_t.append(self.t)
        self.worker = CellStage(self.plans, self.table, lambda _: 0)
        for command in self.commands[-3:]:
            self._give(command)

    def step_clock(self, seconds):
        self.rig.clock.offset_s += seconds
        self.steps_back += [(self.t, -seconds)] * (seconds < 0)
        for sensor in self.sensors:  # a new stream, and so a new processor
            sensor.last_breath_us = None
            sensor.on_the_way.clear()

    def order(self, action, **fields):
        self.wait(1)
        while any(command.time_us == self.now_us for command in self.commands):
            self.wait(1)  # on a real clock two orders never bear the same microsecond
        self.publish(self.rig.service.orders.give(CELL, action, "officer", None, **fields))
        self.profile = fields.get("profile", self.profile)
        if action == "set_vacant":
            self.ordered_t = self.t
        elif action == "set_occupied":
            self.ordered_t, self.may_be_vacant = -10_000, False
            self.life_t = self.t if self.was_vacant else self.life_t

    def publish(self, command):
        self.was_vacant = self.may_be_vacant
        self.commands.append(command)
        self._give(command)
        self.rig.service.on_record(command)

    def visit(self, is_mistaken):
        """An officer answers the oldest life alarm. A mistaken one calls an arrest a false alarm."""
        self.wait(1)
        case = next((case for case in self.rig.lifecycle.cases() if case.alarm.life), None)
        if case is None:
            return
        if self.doing == "absent":
            found, self.may_be_vacant = Found("cell_empty", "", False, 3600), True
        else:
            is_well = self.doing in ("breathes", "moves")
            found = Found(
                "false" if is_well or is_mistaken else "real",
                "",
                is_well and not is_mistaken and case.alarm.kind == "no_breathing",
                600,
            )
        self.visited_t = self.t
        self.vouched_until_t = self.t + (
            320 if found.outcome == "real" or case.alarm.kind != "no_breathing" else 60
        )
        if command := self.rig.service.attendance.log(case, "officer", found):
            self.publish(command)

    def wait(self, seconds):
        for _ in range(seconds):
            self.t += 1
            self.rig.clock.seconds += 1
            twitches = (
                self.twitchy and self.doing == "stopped" and self.t % 9 < 2 and self.t - self.moved_t > 15
            )
            self._follow_truth()
            for sensor in self.sensors:
                sensor.look(self.t, self.now_us, self.doing, self.in_bed, twitches)
                while sensor.on_the_way and sensor.on_the_way[0][0] <= self.t:
                    state = sensor.on_the_way.popleft()[1]
                    self.rig.service.on_record(state)
                    for _ in range(1 + (self.t % 7 == 0)):
                        self._give(state)
            self._give(Command(cell="", action="tick", time_us=self.now_us))
            self.rig.service.tick()
            self._check()

    def _give(self, record):
        for output in self.worker.handle(record, 0, self.now_us):
            if isinstance(output, Alarm):
                self._follow_alarm(output)
            self.rig.service.on_record(output)

    def _follow_alarm(self, alarm):
        key = alarm.kind, alarm.sensor
        if alarm.active:
            self.standing[key] = alarm
        elif self.standing.pop(key, None) and alarm.life:
            is_lifeless = self.doing == "stopped" and alarm.raised_us + 25 * SECOND_US < self.now_us
            if alarm.kind == "convulsion" and self.has_come_round:  # a lagging sensor may tell of it late
                return
            assert not (
                is_lifeless and self.t - max(self.life_t, self.visited_t) > 25 and not self.may_be_vacant
            ), f"{alarm.kind} ended without a sign of life"

    def _follow_truth(self):
        watchers = [sensor for sensor in self.sensors if sensor.name != "camera"]
        if self.doing != "stopped" or (not watchers and self.in_bed):  # a camera alone vouches by the pulse
            self.life_t = self.t
        if self.doing in ("breathes", *MOVING):
            self.has_come_round = self.doing != "convulses"
        self.moved_t = self.t if self.doing in MOVING else self.moved_t
        # Walking out and a struggle look alike, and so do an empty bed and an empty cell.
        only_the_bed = all(sensor.name == "thermopile" for sensor in watchers) and not self.in_bed
        if self.t - self.ordered_t <= 300 and (
            self.moved_t >= self.ordered_t - 40 or only_the_bed or self.doing == "absent"
        ):
            self.may_be_vacant = True
        is_sound = all(not sensor.fails_s and not sensor.ahead_s for sensor in self.sensors)
        self.plain_s = self.plain_s + 1 if is_sound and self.doing == "breathes" and self.in_bed else 0
        if (
            self.plain_s > 80 and self.t - max(self.ordered_t, self.visited_t) > 80
        ):  # plain life ends any vacancy
            self.ordered_t, self.may_be_vacant = -10_000, False

    def _hidden_s(self):
        """A worker that starts has only the wall clock to tell how old its saved state is. docs/safety.md says so."""
        restarts_t = [t for t in self.restarts_t if t >= self.life_t]
        return sum(
            min(step_s, _SAVED_WITHIN_S)
            for step_t, step_s in self.steps_back
            if any(0 <= t - step_t <= _SAVED_WITHIN_S for t in restarts_t)
        )

    def _check(self):
        if (
            self.may_be_vacant
            or self.t - self.life_t < PROFILES[self.profile].alarm_s + 15 + self._hidden_s()
        ):
            return

        def tells(alarm):
            return alarm.kind in _TELLING and alarm.active and alarm.priority != "low"

        assert any(map(tells, self.standing.values())), "the worker is quiet"
        is_told = any(tells(case.alarm) and not case.suppressed for case in self.rig.lifecycle.cases())
        assert is_told or self.t <= self.vouched_until_t, "staff are not being told"
