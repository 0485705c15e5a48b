"""Which of a cell's sensors can be believed, and the technical alarms for those that cannot."""

from collections.abc import Iterable
from dataclasses import dataclass

from processors.cell.alarms import Condition, OpenAlarms
from processors.cell.settings import SETTINGS
from processors.track import READING_LIFE_US
from schemas.records import SECOND_US, Health, SensorStatus, State

_PATIENCE_S: dict[Health, float] = {
    "starting": SETTINGS.starting_s,
    "blind": SETTINGS.blind_s,
    "fault": SETTINGS.fault_s,
    "offline": SETTINGS.silent_s,
}


@dataclass(slots=True)
class _Sensor:
    id: str
    heard_us: int
    """When its last state arrived, by the worker's clock."""
    good_us: int
    """When it last had a vote, by the worker's clock."""
    newest: State | None = None
    good_run_s: int = 0
    last_good_state_us: int | None = None
    health: Health = "starting"
    detail: str | None = "waiting for the first data"
    sees_breathing: bool | None = None
    """Whether it has ever been able to; None until it has had a vote."""
    out_of_step_s: float = 0
    lost: bool = False
    """It has been without a vote for too long, and has not yet been good for long enough since."""


class Coverage:
    def __init__(self, sensors: Iterable[str], now_us: int, alarms: OpenAlarms) -> None:
        self._sensors = {name: _Sensor(name, now_us, now_us) for name in sensors}
        self.paused_us: dict[str, int] = {}
        """For each sensor that has seen no breathing since: its last breath when it first said `concern`."""
        for sensor in self._sensors.values():  # a restart must not end a technical alarm
            if alarms.holds("sensor_fault", sensor.id):
                sensor.lost, sensor.health, sensor.detail = True, "fault", "not seen working since a restart"
            elif alarms.holds("not_monitored"):
                sensor.lost = True

    def hear(self, state: State, now_us: int) -> bool:
        """Take in a state; False if it is a repeat. Raises ValueError for a sensor that is not the cell's."""
        sensor = self._sensors.get(state.sensor)
        if sensor is None:
            raise ValueError(f"cell {state.cell} has no sensor {state.sensor!r} in the site file")
        if (
            sensor.newest
            and state.time_us <= sensor.newest.time_us
            and not clock_was_set_back(sensor.newest.time_us, state, now_us)
        ):
            return False
        sensor.newest, sensor.heard_us = state, now_us
        sensor.health, sensor.detail = state.health, state.detail
        sensor.good_run_s = sensor.good_run_s + 1 if state.health == "ok" else 0
        if state.health == "ok":
            sensor.good_us, sensor.last_good_state_us = now_us, state.time_us
            watches = state.sees_breathing or state.own_counter_s is not None or state.state == "empty"
            sensor.sees_breathing = sensor.sees_breathing or watches
        if state.state == "still":
            self.paused_us.pop(sensor.id, None)
        elif state.state == "concern" and state.last_breath_us is not None:
            self.paused_us.setdefault(sensor.id, state.last_breath_us)
        return True

    def review(self, now_us: int) -> None:
        for sensor in self._sensors.values():
            if sensor.heard_us > now_us or sensor.good_us > now_us:  # the clock was set back
                sensor.heard_us, sensor.good_us = min(sensor.heard_us, now_us), min(sensor.good_us, now_us)
            late_s = (now_us - sensor.newest.time_us) / SECOND_US if sensor.newest else 0
            if now_us - sensor.heard_us >= SETTINGS.silent_s * SECOND_US:
                _lose(sensor, sensor.detail if sensor.health == "offline" else "no data")
            elif late_s >= SETTINGS.stale_s:
                _lose(sensor, f"data is {late_s:.0f} s old")
            elif sensor.out_of_step_s:
                _lose(sensor, f"its time is {sensor.out_of_step_s:.0f} s from the other sensors'")
            elif sensor.health != "ok":
                sensor.lost |= now_us - sensor.good_us >= _PATIENCE_S[sensor.health] * SECOND_US
            elif sensor.good_run_s >= SETTINGS.recovered_s:
                sensor.lost = False

    def votes(self, now_us: int) -> list[State]:
        """The newest healthy states; first the one that keeps the cell's time.

        A backlog votes too, or an arrest inside it would go unseen. Whoever is too far from the first to vote
        is lost, and reported.
        """
        healthy = []
        for sensor in self._sensors.values():
            sensor.out_of_step_s = 0
            if (
                sensor.newest
                and sensor.newest.health == "ok"
                and abs(now_us - sensor.heard_us) < READING_LIFE_US
            ):
                healthy.append(sensor.newest)
        if len(healthy) < 2:
            return healthy
        stale_us = SETTINGS.stale_s * SECOND_US
        healthy.sort(
            key=lambda s: (self.watches(s), abs(now_us - s.time_us) < stale_us, s.time_us), reverse=True
        )
        for state in healthy:
            if (apart_us := abs(state.time_us - healthy[0].time_us)) >= 2 * stale_us:
                self._sensors[state.sensor].out_of_step_s = apart_us / SECOND_US
        return [state for state in healthy if not self._sensors[state.sensor].out_of_step_s]

    def watches(self, state: State) -> bool:
        """Whether its sensor is of a sort that sees breathing, and has the person in view."""
        return bool(self._sensors[state.sensor].sees_breathing) and state.state != "empty"

    def may_watch_breathing(self) -> bool:
        return any(sensor.sees_breathing is not False for sensor in self._sensors.values())

    def is_covered(self) -> bool:
        voting = any_lost = False
        for sensor in self._sensors.values():
            voting |= sensor.health == "ok" and not sensor.lost
            any_lost |= sensor.lost
        return voting and not (any_lost and self._has_lost_the_cell())

    def _has_lost_the_cell(self) -> bool:
        """Neither a camera nor a view of an empty bed stands in for a radar that is gone."""
        left = [
            sensor.sees_breathing
            for sensor in self._sensors.values()
            if not sensor.lost and not (sensor.newest and sensor.newest.state == "empty")
        ]
        gone = [sensor.sees_breathing for sensor in self._sensors.values() if sensor.lost]
        return not left or (all(sees is False for sees in left) and any(sees is not False for sees in gone))

    def statuses(self) -> list[SensorStatus]:
        return [SensorStatus(id=s.id, health=s.health, detail=s.detail) for s in self._sensors.values()]

    def conditions(self) -> list[Condition]:
        """One alarm for each cause. A lost sensor matters less while another still covers the cell."""
        lost = [sensor for sensor in self._sensors.values() if sensor.lost]
        if not lost:
            return []
        if not self._has_lost_the_cell():
            return [Condition("sensor_fault", _onset_us(s), "low", _why(s), s.id) for s in lost]
        faulty = [sensor for sensor in lost if sensor.health == "fault"]
        found = [
            Condition("sensor_fault", _onset_us(s), "medium", f"Not monitored. {_why(s)}", s.id)
            for s in faulty
        ]
        if others := [sensor for sensor in lost if sensor.health != "fault"]:
            detail = " ".join(["Not monitored.", *map(_why, others)])
            found.append(Condition("not_monitored", max(map(_onset_us, lost)), "medium", detail))
        return found


def clock_was_set_back(before_us: int, state: State, now_us: int) -> bool:
    """Whether `state` is fresh by the worker's clock while the time before it lies in the future."""
    step_us = SETTINGS.clock_step_s * SECOND_US
    in_the_future = before_us - now_us > step_us and before_us - state.time_us > step_us
    return in_the_future and abs(now_us - state.time_us) < SETTINGS.stale_s * SECOND_US


def _lose(sensor: _Sensor, cause: str | None) -> None:
    sensor.health, sensor.detail, sensor.lost, sensor.good_run_s = "offline", cause, True, 0


def _onset_us(sensor: _Sensor) -> int:
    return sensor.good_us if sensor.last_good_state_us is None else sensor.last_good_state_us


def _why(sensor: _Sensor) -> str:
    return f"Sensor {sensor.id}: {sensor.detail or 'recovering'}."
