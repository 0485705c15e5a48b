"""The counters behind the life alarms. Each is stepped once for every second that a sensor reports."""

from dataclasses import dataclass

from processors.cell.fusion import Fused
from processors.cell.settings import SETTINGS
from schemas.records import SECOND_US

_RECALL_S = 256  # how far back a sensor may date, or take back, a breath
_RECALLED = (1 << _RECALL_S) - 1


@dataclass(slots=True)
class BreathCounter:
    """Seconds since the last breath, less those in which breathing could not have been seen."""

    seconds: float = 0
    last_breath_us: int | None = None
    watched_from_us: int | None = None
    """When a sensor was first able to see breathing."""
    counted: int = 0
    """Bit n is set if the second n seconds ago counted."""
    motion_run_s: int = 0
    twitch_held_s: int = 0
    grace_s: float = 0
    """How much longer an alarm waits for a first breath after long movement."""
    claimed_us: int | None = None
    """The last breath according to the sensors that had a vote a second ago."""

    @property
    def onset_us(self) -> int:
        return self.last_breath_us or self.watched_from_us or 0

    def skip(self, seconds: int) -> None:
        """Seconds that no sensor reported do not count: a sensor fault is not a state of the person."""
        self.counted <<= min(seconds, _RECALL_S)

    def credit(self, seconds: int) -> None:
        """Count the latest skipped seconds after all."""
        seconds = min(seconds, SETTINGS.warm_up_credit_s)
        self.counted |= (1 << seconds) - 1
        self.seconds += seconds

    def shift(self, step_us: int) -> None:
        """The clock was set; the pause is as long as it was."""
        if self.last_breath_us is not None:
            self.last_breath_us += step_us

    def step(self, time_us: int, fused: Fused, same_voters: bool, alarm_s: float, is_alarmed: bool) -> None:
        in_grace = self._in_grace(alarm_s)
        counts = fused.sees_breathing and not self._held_by_motion(fused) and not in_grace
        self.counted = (self.counted << 1 | counts) & _RECALLED
        self.seconds += counts
        if self.watched_from_us is None and (fused.sees_breathing or fused.own_counter_s is not None):
            self.watched_from_us = time_us
        if fused.own_counter_s is not None and not fused.sees_breathing:
            if fused.own_counter_s < self.seconds:
                self.last_breath_us = time_us
            self.seconds = fused.own_counter_s
        else:
            self._follow_claim(time_us, fused, same_voters, is_alarmed)

    def _follow_claim(self, time_us: int, fused: Fused, same_voters: bool, is_alarmed: bool) -> None:
        claim_us, before_us = fused.last_breath_us, self.claimed_us
        self.claimed_us = claim_us
        if claim_us is None:
            return
        newer = self.last_breath_us is None or claim_us > self.last_breath_us
        if newer and is_alarmed and not fused.breathes:
            return  # an old breath looks new when it comes from a sensor whose clock runs ahead
        # An earlier claim takes a breath back only if it comes from those who had claimed the breath.
        taken_back = same_voters and before_us == self.last_breath_us and not newer and claim_us != before_us
        if newer or taken_back:
            age_s = min(max(0, (time_us - claim_us) // SECOND_US), _RECALL_S)
            if taken_back and before_us is not None:  # what passed for life in between was none, movement too
                since_s = min(max(0, (time_us - before_us) // SECOND_US), age_s)
                self.counted |= (1 << age_s) - (1 << since_s)
            self.seconds = (self.counted & ((1 << age_s) - 1)).bit_count()
            self.last_breath_us = claim_us
        if newer:
            self.twitch_held_s = 0

    def restart(self, time_us: int) -> None:
        """Count from now, because nobody was there, or someone has seen them breathe."""
        self.seconds, self.last_breath_us, self.twitch_held_s, self.counted = 0, time_us, 0, 0

    def _held_by_motion(self, fused: Fused) -> bool:
        """Sustained movement hides breathing for as long as it lasts; twitches may delay an alarm only so much."""
        if fused.state not in ("motion", "convulsion"):
            self.motion_run_s = 0
            return False
        self.motion_run_s += 1
        if self.motion_run_s >= SETTINGS.long_motion_s and fused.state == "motion":
            self.grace_s = SETTINGS.grace_s
        if self.motion_run_s > SETTINGS.sustained_motion_s:
            self.twitch_held_s = 0
            return True
        self.twitch_held_s += 1
        return self.twitch_held_s <= SETTINGS.twitch_hold_s

    def _in_grace(self, alarm_s: float) -> bool:
        """The gaps in long movement add up, and a breath takes a while to show after it."""
        if not self.grace_s:
            return False
        self.grace_s = max(min(self.grace_s, SETTINGS.grace_of_alarm * alarm_s) - 1, 0)
        return alarm_s - 1 <= self.seconds < alarm_s


@dataclass(slots=True)
class RateCounter:
    """Rises while a rate is out of its limits. A missing rate is neither normal nor abnormal."""

    seconds: float = 0
    alarmed: bool = False
    since_us: int = 0
    abnormal_bpm: float = 0

    def step(self, time_us: int, bpm: float | None, limits_bpm: tuple[float, float], sees_life: bool) -> None:
        full_s = SETTINGS.abnormal_rate_s
        if bpm is not None and not limits_bpm[0] <= bpm <= limits_bpm[1]:
            if self.seconds == 0:
                self.since_us = time_us
            self.seconds, self.abnormal_bpm = min(self.seconds + 1, full_s), bpm
        elif self.seconds and (bpm is not None or sees_life or not self.alarmed):
            # Without a rate old evidence fades, so that scattered seconds never add up. An alarm fades only
            # while the person is seen to be alive.
            self.seconds = max(self.seconds - (0.25 if bpm is None else full_s / SETTINGS.normal_rate_s), 0)
        self.alarmed = self.seconds >= full_s or (self.alarmed and self.seconds > 0)
