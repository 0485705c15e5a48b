"""One cell: states, commands and ticks in; counters and alarms out."""

from collections.abc import Iterable, Iterator
from typing import Any

from processors.cell.alarms import TECHNICAL_KINDS, Condition, OpenAlarms
from processors.cell.counters import BreathCounter, RateCounter
from processors.cell.coverage import Coverage, clock_was_set_back
from processors.cell.findings import Findings
from processors.cell.fusion import Fused, fuse
from processors.cell.occupancy import Occupancy
from processors.cell.orders import Orders
from processors.cell.settings import SETTINGS
from processors.cell.silence import Silence
from schemas.profiles import PROFILES
from schemas.records import SECOND_US, Alarm, Command, Counter, Level, State

SAVED_VERSION = 1
"""Keys may be added at the top level. Workers of two releases then read each other's state in an upgrade."""
_QUIET_US = 5 * SECOND_US  # longer than an RCR packet: only then do ticks stand in for states
_RATES = ("breathing_rate", "heart_rate")
_CALM_SAVE_S = {
    name: min(max(profile.alarm_s - SETTINGS.restart_s, SETTINGS.save_often_s), SETTINGS.save_seldom_s)
    for name, profile in PROFILES.items()
}


def _plain(part: Occupancy | BreathCounter | Silence | RateCounter) -> dict[str, Any]:
    """They have slots, since an object whose `vars` has been asked for is slower ever after."""
    return {name: getattr(part, name) for name in part.__slots__}


class CellMonitor:
    """Counts in the time of the data. `now_us`, the caller's clock, tells how long there has been none to count."""

    def __init__(
        self,
        cell: str,
        sensors: Iterable[str],
        profile: str,
        now_us: int,
        saved: dict[str, Any] | None = None,
    ) -> None:
        self._cell, self._sensors, self._now_us = cell, list(sensors), now_us
        self._orders = Orders(profile, profile)
        self._breath, self._silence, self._findings = BreathCounter(), Silence(life_us=now_us), Findings()
        self._rates = {kind: RateCounter() for kind in _RATES}
        self._alarms = OpenAlarms(cell)
        self._silent_onset_us: int | None = None  # the pause for which no_breathing stands
        self._silent_from_s = 0.0  # the count at which it was raised
        self._time_us: int | None = None  # the last second of the breath counter
        self._was_set_back = False  # the clock, since the last report
        self._second_us = 0  # the last second of any sensor
        if saved:
            self._restore(saved, profile)
        self._coverage = Coverage(self._sensors, now_us, self._alarms)
        self._voters: set[str] = set()
        self._warm_up_s = 0
        self._state_reported_us = now_us - _QUIET_US

    def on_state(self, state: State, now_us: int) -> list[Counter | Alarm]:
        self._advance(now_us)
        coverage = self._coverage
        if not coverage.hear(state, now_us):
            return []
        if self._silence.hear(state, now_us, coverage.may_watch_breathing()):
            was_breathing = self._breath.seconds < PROFILES[
                self._orders.profile
            ].warning_s and coverage.watches(state)
            self._orders.occupancy.saw_movement(state.time_us, state.state, was_breathing)
        self._findings.hear(state)
        votes = coverage.votes(now_us)
        fused = fuse(votes, coverage.paused_us)
        if not votes:
            self._warm_up_s = self._warm_up_s + 1 if state.health == "starting" else 0
        elif state.health != "ok" or not self._count(votes, fused):
            return []
        self._state_reported_us = now_us
        return self._report(state.time_us, fused)

    def on_command(self, command: Command, now_us: int) -> list[Counter | Alarm]:
        self._advance(now_us)
        votes = self._coverage.votes(now_us)
        if self._orders.obey(command, now_us) and command.action in ("confirm_vacant", "set_unseen"):
            self._findings.keep_only([vote.sensor for vote in votes])
            self._rates = {kind: RateCounter() for kind in _RATES}
        return self._report(now_us, fuse(votes, self._coverage.paused_us))

    def on_tick(self, now_us: int) -> list[Counter | Alarm]:
        """Call once a second. It reports only while no states arrive, or when the silence calls for staff."""
        self._advance(now_us)
        is_quiet = abs(now_us - self._state_reported_us) >= _QUIET_US
        is_untold = self._is_unaccounted() and self._silent_onset_us is None and not self._calling()
        if not (is_quiet or is_untold or self._was_set_back):
            return []
        return self._report(now_us, fuse(self._coverage.votes(now_us), self._coverage.paused_us))

    def need(self) -> tuple[bool, float]:
        """Sorts the cells that can least do without watching first."""
        profile = PROFILES[self._orders.profile]
        return self._breath.seconds < profile.warning_s / 2, profile.alarm_s

    def save_every_s(self) -> float:
        """A restart takes all the time since the last save for silence, and loses what was counted in it."""
        if self._silent_onset_us is None:
            building_s = PROFILES[self._orders.profile].warning_s / 2
            if self._breath.seconds >= building_s:
                return SETTINGS.save_often_s
            for rate in self._rates.values():
                if rate.seconds >= building_s:
                    return SETTINGS.save_often_s
        return _CALM_SAVE_S[self._orders.profile]

    def save(self) -> dict[str, Any]:
        """Plain JSON from which a new monitor carries on."""
        orders = self._orders
        return {
            "version": SAVED_VERSION,
            "orders": {
                "site_profile": orders.site_profile,
                "profile": orders.profile,
                "vacant_until_us": orders.occupancy.vacant_until_us,
            },
            "obeyed": orders.obeyed,
            "occupancy": _plain(orders.occupancy),
            "breath": _plain(self._breath),
            "silence": _plain(self._silence) | {"moved": {}},
            "rates": {kind: _plain(counter) for kind, counter in self._rates.items()},
            "alarms": [dict(vars(alarm)) for alarm in self._alarms.all()],
            "ended_us": dict(self._alarms.ended_us),
            "found": dict(self._findings.onsets_us),
            "reporters": dict(self._findings.reporters),
            "silent_onset_us": self._silent_onset_us,
            "silent_from_s": self._silent_from_s,
            "time_us": self._time_us,
            "now_us": self._now_us,
        }

    def _restore(self, saved: dict[str, Any], profile: str) -> None:
        if saved["version"] != SAVED_VERSION:
            raise ValueError(f"cell state version {saved['version']} is newer than this release")
        orders = saved["orders"]
        self._orders = Orders(
            profile,
            orders["profile"] if orders["site_profile"] == profile else profile,
            Occupancy(**saved.get("occupancy", {}) | {"vacant_until_us": orders.get("vacant_until_us")}),
            saved.get("obeyed", []),
        )
        self._breath = BreathCounter(**saved["breath"])
        self._silence = Silence(
            **saved.get("silence", {"seconds": self._breath.seconds, "life_us": self._now_us})
        )
        self._rates = {kind: RateCounter(**counter) for kind, counter in saved["rates"].items()}
        self._alarms = OpenAlarms(
            self._cell, [Alarm(**alarm) for alarm in saved["alarms"]], saved["ended_us"]
        )
        self._findings = Findings(dict(saved["found"]), saved.get("reporters", {}))
        self._findings.adopt(self._sensors)
        self._silent_onset_us, self._time_us = saved["silent_onset_us"], saved["time_us"]
        alarm_s = PROFILES[self._orders.profile].alarm_s
        self._silent_from_s = saved.get("silent_from_s", min(self._breath.seconds, alarm_s))
        self._second_us = self._time_us or 0

        now_us, self._now_us = self._now_us, saved.get("now_us", self._now_us)
        if now_us < self._now_us:  # the clock was set back, and hides how long ago this was saved
            self._silence.seconds += self.save_every_s()
        self._advance(now_us)

    def _advance(self, now_us: int) -> None:
        step_us, self._now_us = now_us - self._now_us, now_us
        seconds = step_us / SECOND_US if step_us >= 0 else 1  # a step back hides up to a tick
        self._was_set_back |= step_us < 0
        self._silence.seconds += seconds
        self._orders.occupancy.advance(seconds, max(-step_us, 0))

    def _count(self, votes: list[State], fused: Fused) -> bool:
        """Step the counters if the first vote opens a second that has not been counted yet."""
        first, profile = votes[0], PROFILES[self._orders.profile]
        # A camera's clock must not use up the seconds of a radar that runs behind it.
        has_counted = self._coverage.watches(first) and self._count_breath(first, votes, fused)
        if abs(first.time_us - self._second_us) < SECOND_US and not has_counted:
            return False
        self._second_us, sees_life = first.time_us, fused.state in ("still", "motion")
        self._rates["breathing_rate"].step(
            first.time_us, fused.breathing.bpm, profile.breathing_bpm, sees_life
        )
        self._rates["heart_rate"].step(first.time_us, fused.heart.bpm, profile.heart_bpm, sees_life)
        occupancy = self._orders.occupancy
        occupancy.watch_for_life(fused)
        if (
            occupancy.pending_until_us is not None
            and len(votes) == len(self._sensors)
            and not self._alarms.all()
        ):
            occupancy.weigh_pending(fused.state, self._breath.last_breath_us)
        return True

    def _count_breath(self, first: State, votes: list[State], fused: Fused) -> bool:
        time_us = first.time_us
        if self._time_us is None:
            self._time_us = time_us - (self._warm_up_s + 1) * SECOND_US
        elif clock_was_set_back(self._time_us, first, self._now_us):
            self._breath.shift(time_us - SECOND_US - self._time_us)
            self._time_us = time_us - SECOND_US
        seconds = (time_us - self._time_us) // SECOND_US
        if seconds < 1:
            return False
        self._time_us += seconds * SECOND_US
        voters = {vote.sensor for vote in votes}
        self._breath.skip(seconds - 1)
        if fused.state == "concern" and fused.sees_breathing:
            self._breath.credit(min(self._warm_up_s, seconds - 1))
        alarm_s, is_alarmed = PROFILES[self._orders.profile].alarm_s, self._silent_onset_us is not None
        self._breath.step(time_us, fused, voters == self._voters, alarm_s, is_alarmed)
        self._voters, self._warm_up_s = voters, 0
        return True

    def _report(self, time_us: int, fused: Fused) -> list[Counter | Alarm]:
        occupancy, self._was_set_back = self._orders.occupancy, False
        self._coverage.review(self._now_us)
        occupancy.expire(max(time_us, self._now_us))
        if occupancy.vacant_until_us is not None:
            self._silence.seconds, self._silence.life_us = 0, time_us
        if occupancy.vacant_until_us is not None or occupancy.unseen_until_us is not None:
            self._breath.restart(self._time_us or time_us)
        conditions = [*self._life_conditions(), *self._coverage.conditions()]
        if self._silent_onset_us is None:
            conditions = self._with_silence(conditions, fused)
        return [*self._alarms.update(time_us, conditions), self._counter(time_us, fused)]

    def _life_conditions(self) -> Iterator[Condition]:
        """These rest on the counters alone, so that losing a sensor never ends one."""
        breath = self._breath
        if self._silent_onset_us is not None and breath.seconds < self._silent_from_s:
            self._silent_onset_us = None  # only a breath lowers the count; a laxer profile does not
        if self._silent_onset_us is None and breath.seconds >= (
            alarm_s := PROFILES[self._orders.profile].alarm_s
        ):
            self._silent_onset_us, self._silent_from_s = breath.onset_us, alarm_s
        if self._silent_onset_us is not None:
            yield Condition(
                "no_breathing",
                self._silent_onset_us,
                "high",
                f"No breathing seen for {breath.seconds:.0f} s.",
            )
        if self._orders.occupancy.vacant_until_us is not None:
            return
        for kind, rate in self._rates.items():
            if rate.alarmed:
                detail = f"{kind.replace('_', ' ').capitalize()} is {rate.abnormal_bpm:.0f} a minute."
                yield Condition(kind, rate.since_us, "medium", detail)
        yield from self._findings.conditions()

    def _calling(self) -> set[tuple[str, str | None]]:
        """The technical alarms that say that the cell is not monitored."""
        return {(a.kind, a.sensor) for a in self._alarms.all() if not a.life and a.priority != "low"}

    def _is_unaccounted(self) -> bool:
        return self._silence.seconds >= PROFILES[self._orders.profile].alarm_s + SETTINGS.unaccounted_s

    def _with_silence(self, conditions: list[Condition], fused: Fused) -> list[Condition]:
        """No cell is quiet without evidence: `not_monitored` stands in wherever nothing else calls staff.

        Near that time, an alarm that calls them goes on until life is seen. One that gave way to another
        would leave a gap.
        """
        if self._orders.occupancy.unseen_until_us is not None:
            cause, is_due = "Staff saw breathing that the sensors cannot see.", True
        elif self._silence.seconds >= PROFILES[self._orders.profile].alarm_s:
            where = "Nobody is in the sensors' view, and no" if fused.state == "empty" else "No"
            cause, is_due = (
                f"{where} sign of life has been seen for {self._silence.seconds:.0f} s.",
                self._is_unaccounted(),
            )
        else:
            return conditions
        found = {(condition.kind, condition.sensor): condition for condition in conditions}
        calling = {key for key, c in found.items() if c.kind in TECHNICAL_KINDS and c.priority != "low"}
        standing = self._calling()
        needed = standing - calling if standing or calling or not is_due else {("not_monitored", None)}
        for kind, sensor in sorted(needed, key=str):
            found[kind, sensor] = Condition(
                kind, self._silence.life_us, "medium", f"Not monitored. {cause}", sensor
            )
        return list(found.values())

    def _counter(self, time_us: int, fused: Fused) -> Counter:
        profile = PROFILES[self._orders.profile]
        return Counter(
            cell=self._cell,
            time_us=time_us,
            level=self._level(fused),
            state=fused.state,
            since_breath_s=None if self._breath.watched_from_us is None else self._breath.seconds,
            profile=self._orders.profile,
            warning_s=profile.warning_s,
            alarm_s=profile.alarm_s,
            breathing_bpm=fused.breathing.bpm,
            breathing_quality=fused.breathing.quality,
            heart_bpm=fused.heart.bpm,
            heart_quality=fused.heart.quality,
            alarms=self._alarms.kinds(),
            vacant_until_us=self._orders.occupancy.vacant_until_us,
            sensors=self._coverage.statuses(),
        )

    def _level(self, fused: Fused) -> Level:
        for alarm in self._alarms.all():
            if alarm.life:
                return "alarm"
        if not self._coverage.is_covered() or self._calling():
            return "not_monitored"
        if self._orders.occupancy.vacant_until_us is not None:
            return "vacant"
        if fused.state == "empty":
            return "not_monitored"
        profile = PROFILES[self._orders.profile]
        unseen_s = self._silence.seconds - SETTINGS.stale_s  # data may be that old and still be in order
        is_late = max(self._breath.seconds, unseen_s) >= profile.warning_s
        return "warning" if is_late else "well"
