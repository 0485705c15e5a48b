"""One cell: states, commands and ticks in; counters and alarms out."""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any

from processors.cell.alarms import Condition, OpenAlarms
from processors.cell.counters import BreathCounter, RateCounter
from processors.cell.coverage import Coverage, clock_was_set_back
from processors.cell.fusion import Fused, fuse
from processors.cell.orders import Orders
from schemas.profiles import PROFILES
from schemas.records import SECOND_US, Alarm, Command, Counter, Level, Priority, State

SAVED_VERSION = 1
_TIME = attrgetter("time_us")
_QUIET_US = 5 * SECOND_US  # longer than an RCR packet: only then do ticks stand in for states
_SENSOR_CONDITIONS: dict[str, tuple[Priority, str]] = {
    "convulsion": ("high", "Sustained rhythmic movement, as in a convulsion."),
    "out_of_bed": ("medium", "Out of bed for longer than allowed."),
}


class CellMonitor:
    """Counts in the time of the data. `now_us`, the caller's clock, only tells when data is missing or old."""

    def __init__(
        self,
        cell: str,
        sensors: Iterable[str],
        profile: str,
        now_us: int,
        saved: dict[str, Any] | None = None,
    ) -> None:
        self._cell = cell
        self._orders = Orders(profile, profile)
        self._breath = BreathCounter()
        self._rates = {"breathing_rate": RateCounter(), "heart_rate": RateCounter()}
        self._alarms = OpenAlarms(cell)
        self._found: dict[str, int] = {}  # conditions that sensors report, by onset
        self._silent_onset_us: int | None = None  # the pause for which no_breathing stands
        self._time_us: int | None = None  # the last second counted
        if saved:
            self._restore(saved, profile)
        self._coverage = Coverage(sensors, now_us, self._alarms)
        self._voters: list[str] = []
        self._warm_up_s = 0
        self._state_reported_us = now_us - _QUIET_US

    def on_state(self, state: State, now_us: int) -> list[Counter | Alarm]:
        if not self._coverage.hear(state, now_us):
            return []
        votes = self._coverage.votes(now_us)
        fused = fuse(votes)
        if not votes:
            self._warm_up_s = self._warm_up_s + 1 if state.health == "starting" else 0
        elif state.health != "ok" or not self._count(votes, fused, now_us):
            return []
        self._state_reported_us = now_us
        return self._report(state.time_us, now_us, fused)

    def on_command(self, command: Command, now_us: int) -> list[Counter | Alarm]:
        self._orders.obey(command)
        return self._report(now_us, now_us, fuse(self._coverage.votes(now_us)))

    def on_tick(self, now_us: int) -> list[Counter | Alarm]:
        """Call once a second. It reports only while no states arrive."""
        if abs(now_us - self._state_reported_us) < _QUIET_US:
            return []
        return self._report(now_us, now_us, fuse(self._coverage.votes(now_us)))

    def is_counting(self) -> bool:
        """Whether an alarm is building up, so that losing the state would delay it."""
        building_s = max([self._breath.seconds, *[rate.seconds for rate in self._rates.values()]])
        return building_s >= PROFILES[self._orders.profile].warning_s / 2 and self._level() != "alarm"

    def save(self) -> dict[str, Any]:
        """Plain JSON from which a new monitor carries on."""
        return {
            "version": SAVED_VERSION,
            "orders": dict(vars(self._orders)),
            "breath": dict(vars(self._breath)),
            "rates": {kind: dict(vars(counter)) for kind, counter in self._rates.items()},
            "alarms": [dict(vars(alarm)) for alarm in self._alarms.all()],
            "ended_us": dict(self._alarms.ended_us),
            "found": dict(self._found),
            "silent_onset_us": self._silent_onset_us,
            "time_us": self._time_us,
        }

    def _restore(self, saved: dict[str, Any], profile: str) -> None:
        if saved["version"] != SAVED_VERSION:
            raise ValueError(f"cell state version {saved['version']} is newer than this release")
        self._orders = Orders(**saved["orders"])
        if self._orders.site_profile != profile:
            self._orders.site_profile = self._orders.profile = profile
        self._breath = BreathCounter(**saved["breath"])
        self._rates = {kind: RateCounter(**counter) for kind, counter in saved["rates"].items()}
        self._alarms = OpenAlarms(
            self._cell, [Alarm(**alarm) for alarm in saved["alarms"]], saved["ended_us"]
        )
        self._found, self._silent_onset_us = dict(saved["found"]), saved["silent_onset_us"]
        self._time_us = saved["time_us"]

    def _count(self, votes: list[State], fused: Fused, now_us: int) -> bool:
        """Step the counters if the newest vote opens a second that has not been counted yet."""
        newest = max(votes, key=_TIME)
        time_us = newest.time_us
        if self._time_us is None:
            self._time_us = time_us - (self._warm_up_s + 1) * SECOND_US
        elif clock_was_set_back(self._time_us, newest, now_us):
            self._breath.shift(time_us - SECOND_US - self._time_us)
            self._time_us = time_us - SECOND_US
        seconds = (time_us - self._time_us) // SECOND_US
        if seconds < 1:
            return False
        self._time_us += seconds * SECOND_US

        voters = [vote.sensor for vote in votes]
        self._breath.skip(seconds - 1)
        if fused.state == "concern" and fused.sees_breathing:
            self._breath.credit(min(self._warm_up_s, seconds - 1))
        profile = PROFILES[self._orders.profile]
        self._breath.step(time_us, fused, voters == self._voters, profile.alarm_s)
        self._voters, self._warm_up_s = voters, 0
        self._rates["breathing_rate"].step(time_us, fused.breathing.bpm, profile.breathing_bpm)
        self._rates["heart_rate"].step(time_us, fused.heart.bpm, profile.heart_bpm)
        if fused.conditions or self._found:
            self._found = {kind: self._found.get(kind, time_us) for kind in sorted(fused.conditions)}
        self._orders.watch_for_life(time_us, fused)
        return True

    def _report(self, time_us: int, now_us: int, fused: Fused) -> list[Counter | Alarm]:
        self._coverage.review(now_us)
        self._orders.expire(time_us)
        if self._orders.vacant_until_us is not None:
            self._breath.restart(self._time_us or time_us)
            self._silent_onset_us = None
        conditions = [*self._life_conditions(), *self._coverage.conditions()]
        alarms = self._alarms.update(time_us, conditions)
        return [*alarms, self._counter(time_us, fused)]

    def _life_conditions(self) -> Iterator[Condition]:
        """These rest on the counters alone, so that losing a sensor never ends one."""
        breath = self._breath
        if breath.seconds >= PROFILES[self._orders.profile].alarm_s:
            self._silent_onset_us = breath.onset_us
        if self._silent_onset_us == breath.onset_us:  # only a breath ends it; a laxer profile does not
            yield Condition(
                "no_breathing", breath.onset_us, "high", f"No breathing seen for {breath.seconds:.0f} s."
            )
        if self._orders.vacant_until_us is not None:
            return
        for kind, rate in self._rates.items():
            if rate.alarmed:
                detail = f"{kind.replace('_', ' ').capitalize()} is {rate.abnormal_bpm:.0f} a minute."
                yield Condition(kind, rate.since_us, "medium", detail)
        for kind, onset_us in self._found.items():
            yield Condition(
                kind, onset_us, *_SENSOR_CONDITIONS.get(kind, ("high", f"A sensor reports {kind}."))
            )

    def _counter(self, time_us: int, fused: Fused) -> Counter:
        profile = PROFILES[self._orders.profile]
        return Counter(
            cell=self._cell,
            time_us=time_us,
            level=self._level(),
            state=fused.state,
            since_breath_s=None if self._breath.watched_from_us is None else self._breath.seconds,
            profile=self._orders.profile,
            warning_s=profile.warning_s,
            alarm_s=profile.alarm_s,
            breathing_bpm=fused.breathing.bpm,
            breathing_quality=fused.breathing.quality,
            heart_bpm=fused.heart.bpm,
            heart_quality=fused.heart.quality,
            alarms=sorted({alarm.kind for alarm in self._alarms.all()}),
            vacant_until_us=self._orders.vacant_until_us,
            sensors=self._coverage.statuses(),
        )

    def _level(self) -> Level:
        for alarm in self._alarms.all():
            if alarm.life:
                return "alarm"
        if not self._coverage.is_covered():
            return "not_monitored"
        if self._orders.vacant_until_us is not None:
            return "vacant"
        return "warning" if self._breath.seconds >= PROFILES[self._orders.profile].warning_s else "well"
