"""Follows the wearer's breathing in the trace: proves it, learns its baseline, and gives its rate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processors.processor import Rate
from processors.rfid.baseline import Baseline, is_hint, is_proof
from processors.rfid.dehop import Dehop, Trace
from processors.rfid.last_breath import LastBreath, least_swing
from processors.rfid.rhythm import Rhythm, clear_rhythm, faint_rhythm, has_slow_wave, lines_near, width_for

_BREATH_VARIANCE = 0.08  # of a wave with a range of 1


@dataclass(frozen=True)
class BreathingSettings:
    warm_up_s: int = 19  # nearly two hop cycles
    longest_warm_up_s: int = 28  # after a hint of a rhythm; "starting" becomes an alarm at 30 s
    settling_strength: float = 8  # a weaker first rhythm is measured again until the warm-up ends
    own_offsets_s: int = 50  # this far into a pause, the offsets come from the pause alone
    recent_s: int = 40  # for this long, a lesser rhythm will do if it is like the baseline
    echo_s: int = 21
    pause_margin: float = 1.25  # a pause gives noise many tries, and an error here delays an alarm
    echo_unlocked: float = 0.08  # of the power; breathing that ignores the hops has 0.5
    echo_doubts: float = 2.1
    echo_evidence: float = 12  # of its own two cycles; an error in the offsets gives about 2
    echo_depth: float = 0.65
    rate_clarity: float = 0.5
    rate_strength: float = 7
    rate_evidence: float = 9
    slow_s: float = 7.5  # a longer period may be a multiple of the true one, or the hop cycle
    slowing: float = 1.5  # so it needs a proof, if it is this many times the usual one
    rate_life_s: int = 5
    weak_rate_s: int = 4
    first_learning_s: int = 45
    calm_s: int = 8  # without movement, before a wave can be breathing
    wave_age_s: int = 3  # its last breath is taken to lie this far back
    refit_s: tuple[int, int, int] = (2, 8, 16)  # when urgent, as a rule, and when steady
    confirmations: int = 5
    learning_depth: float = 0.6  # breaths that fade faster than this must prove themselves anew
    least_patience_s: float = 4.5  # breathing is under way for this long after a breath
    patience_periods: float = 1.3  # or for this many periods and a second
    young_s: int = 30  # offsets are fitted most often until this age
    old_s: int = 100  # and least often after this
    overdue_s: int = 15  # a pause up to here may be an error in the offsets
    long_pause_s: int = 60  # from here on a rhythm is looked for half as often
    faint_swing: float = 0.45  # when a swing must be this much of a breath, single breaths get lost
    faint_window_s: int = 20
    learning_evenness: float = 0.45
    irregular_stretch: float = 1.7  # irregular breathing is searched over this much longer
    irregular_after_s: int = 19
    echo_slack: float = 1.4  # an echo under suspicion may be this much less exact
    least_quality: float = 0.2


SETTINGS = BreathingSettings()


class Breathing:
    """Times are the processor's own seconds."""

    def __init__(self, baseline: Baseline | None) -> None:
        self.baseline = baseline
        self._established = baseline
        """The last baseline that went on to be confirmed. A fidget can pass for a proof, and must not erase it."""
        self._confirmed, self._is_new = 0, baseline is None
        self.last = LastBreath()
        self.now_s = 0
        self.disturbed_s = self.broken_s = 0
        """The latest seconds in which the trace was swamped, and in which there was none."""
        self._rate: tuple[int, Rate] | None = None
        self._rhythm_s = -math.inf, -math.inf
        """The first and the latest sight of the present rhythm."""
        self.start_again()

    def forget(self) -> None:
        self.baseline = self._established = None

    def start_again(self) -> None:
        """The offsets have to be learned anew."""
        self.settled = False
        """The trace is now good enough for a lack of breaths to count."""
        self._hint = self._echo = self.is_slowing = False

    @property
    def pause_s(self) -> float:
        return math.inf if self.last.time_s is None else self.now_s - self.last.time_s

    @property
    def is_under_way(self) -> bool:
        return self.baseline is not None and self.pause_s < max(
            SETTINGS.least_patience_s, SETTINGS.patience_periods * self.baseline.period_s + 1
        )

    def rate(self) -> Rate:
        if not self.is_under_way:
            return Rate(reason="no breathing seen")
        if not self._rate or self._rate[0] < max(self.now_s - SETTINGS.rate_life_s, self.disturbed_s):
            return Rate(reason="no clear rhythm")
        return self._rate[1]

    def trace_of(self, dehop: Dehop) -> Trace | None:
        """Offsets are fitted more often while they are young, and while a breath is overdue."""
        if 0 <= self.pause_s - SETTINGS.own_offsets_s < 1:
            dehop.forget_before(self.now_s - self.pause_s + 1)
        urgent = dehop.age_s < SETTINGS.young_s or (
            self.pause_s < SETTINGS.overdue_s and not self.is_under_way
        )
        steady = dehop.age_s > SETTINGS.old_s and self.pause_s < SETTINGS.overdue_s
        return dehop.trace(SETTINGS.refit_s[0 if urgent else 2 if steady else 1])

    def update(self, dehop: Dehop, trace: Trace) -> None:
        if self.now_s % (2 if self._echo else 4) == 1 and (self._echo or self.is_under_way):
            was_echo, self._echo = self._echo, self._is_echo(dehop, trace)
            if self._echo and not was_echo:
                self.last.take_back(self.now_s - SETTINGS.echo_s - 1)
        self.is_slowing = self._sees_slow_wave(dehop, trace)
        if self.is_slowing:
            self.last.time_s, self._hint = self.now_s - SETTINGS.wave_age_s, True
        if not self._echo:
            if self.baseline and (self.settled or self.is_under_way):
                self.last.update(trace, self.baseline, self.now_s, self.now_s - self.disturbed_s, False)
            self._look_for_rhythm(dehop, trace)
        unbroken_s = min(dehop.age_s, self.now_s - self.broken_s)
        self.settled |= dehop.age_s >= SETTINGS.longest_warm_up_s or (
            unbroken_s >= SETTINGS.warm_up_s and not self._hint
        )

    @property
    def _is_first_learning(self) -> bool:
        return self._is_new and not self._established and self.now_s <= SETTINGS.first_learning_s

    def _sees_slow_wave(self, dehop: Dehop, trace: Trace) -> bool:
        """Until a first rhythm is confirmed, a change of rate looks like its end, and the new one needs time."""
        return (
            self._is_first_learning
            and dehop.age_s >= SETTINGS.warm_up_s
            and self.now_s - self.disturbed_s > SETTINGS.calm_s
            and self.pause_s > SETTINGS.wave_age_s
            and has_slow_wave(dehop.trace(refit_s=1) or trace)
        )

    def _look_for_rhythm(self, dehop: Dehop, trace: Trace) -> None:
        if self.settled:
            if self.now_s % 2 or (self.is_under_way and self._follow(trace)):
                return
            if self.now_s % 4 and (self.is_under_way or self.pause_s > SETTINGS.long_pause_s):
                return
        rhythm = self._prove(dehop, trace)
        if rhythm is None:
            return
        too_soon = self._is_first_learning and rhythm.ago_s < SETTINGS.calm_s
        if rhythm.ago_s and (self.is_slowing or too_soon):  # it may have slowed down, and not ended
            return
        end_s = self.now_s - rhythm.ago_s
        self.baseline, self._hint, self._confirmed = Baseline.of(rhythm), True, 0
        self.last.update(trace.until(rhythm.ago_s), self.baseline, end_s, rhythm.length_s, True)
        if rhythm.ago_s:  # so faint a rhythm leaves an image in the offsets as large as itself
            dehop.forget_before(end_s)
            self.disturbed_s = self.broken_s = self.now_s
            self.settled = True
        else:
            self.disturbed_s = min(self.disturbed_s, self.now_s - round(rhythm.length_s))
            self.settled |= self.is_under_way and rhythm.strength >= SETTINGS.settling_strength
            self._note_rate(rhythm)

    def _follow(self, trace: Trace) -> bool:
        """Breaths are being found, so a lesser rhythm will do for the rate and the baseline."""
        assert self.baseline
        baseline, quiet_s = self.baseline, self.now_s - self.disturbed_s
        rhythm = clear_rhythm(trace, [np.array(baseline.mix)], quiet_s)
        if (
            not rhythm
            or rhythm.period.clarity < SETTINGS.rate_clarity
            or rhythm.strength < SETTINGS.rate_strength
            or rhythm.period.seconds > max(SETTINGS.slow_s, SETTINGS.slowing * baseline.period_s)
        ):
            is_faint = least_swing(trace, baseline) > SETTINGS.faint_swing
            faint = (
                faint_rhythm(trace, min(quiet_s, SETTINGS.faint_window_s), baseline.period_s)
                if is_faint
                else None
            )
            if faint and faint.evidence >= SETTINGS.rate_evidence:
                rhythm = faint
            elif not rhythm or not is_proof(rhythm):
                return False
        if (
            rhythm.evenness > SETTINGS.learning_evenness
            and baseline.depth_of(rhythm) > SETTINGS.learning_depth
        ):
            self.baseline, self._confirmed = baseline.towards(rhythm), self._confirmed + 1
            if self._confirmed >= SETTINGS.confirmations:
                self._established = self.baseline
        self._note_rate(rhythm)
        return True

    def _prove(self, dehop: Dehop, trace: Trace) -> Rhythm | None:
        """Breathing unlike the baseline has to show itself in what came after the last breath."""
        length_s = min(self.now_s - self.broken_s, trace.length_s)
        paused = self.settled and not (self.is_under_way or self.is_slowing)
        length_s = min(length_s, self.pause_s) if paused else length_s
        # Offsets that were fitted to earlier breathing may hold a little of it.
        inherited = self.baseline if self.settled and dehop.age_s > self.pause_s else None
        known = [baseline for baseline in (self.baseline, self._established) if baseline]
        recent = known if min(self.pause_s, self.now_s - self.disturbed_s) < SETTINGS.recent_s else []
        mixes = list(np.eye(2)[list(trace.fits)])
        searches: tuple[Callable[[], Rhythm | None], ...] = (
            lambda: clear_rhythm(trace, mixes, length_s),
            lambda: (
                clear_rhythm(trace, mixes, length_s, SETTINGS.irregular_stretch)
                if length_s > SETTINGS.irregular_after_s
                else None
            ),  # for irregular breathing
            lambda: None if inherited else faint_rhythm(trace, length_s),
        )
        for rhythm in filter(None, (search() for search in searches)):
            self._hint |= is_hint(rhythm)
            proven = is_proof(rhythm, SETTINGS.pause_margin if self._established or (paused and known) else 1)
            if not (proven or any(baseline.goes_on_in(rhythm) for baseline in recent)):
                continue
            doubtful = inherited and (not proven or inherited.depth_of(rhythm) < SETTINGS.echo_depth)
            # Telling whether it is in step with the hops takes two cycles of the pause.
            if not doubtful or (
                self.pause_s > SETTINGS.echo_s
                and _locked_size(dehop, trace, Baseline.of(rhythm), SETTINGS.echo_slack) is None
            ):
                return rhythm
        return None

    def _is_echo(self, dehop: Dehop, trace: Trace) -> bool:
        """Whether the breaths repeat with the hops, could be errors in the offsets, and show in nothing else."""
        assert self.baseline
        slack = SETTINGS.echo_slack if self._echo else 1
        usual = self.baseline.within(self._established)
        size = _locked_size(dehop, trace, usual, slack)
        possible = SETTINGS.echo_doubts * trace.line_doubt(np.array(usual.mix), usual.period_s)
        if size is None or size >= slack * max(possible, SETTINGS.echo_depth * math.sqrt(_BREATH_VARIANCE)):
            return False
        evidence = dehop.evidence(SETTINGS.echo_s)[lines_near(self.baseline.period_s)]
        return bool(evidence.max(initial=0) < SETTINGS.echo_evidence)

    def _note_rate(self, rhythm: Rhythm) -> None:
        """Noise can pass for a weak rhythm for a moment, so that gives a rate only once it has lasted."""
        if self.now_s - self._rhythm_s[1] > 2 * SETTINGS.rate_life_s:
            self._rhythm_s = self.now_s, self.now_s
        self._rhythm_s = self._rhythm_s[0], self.now_s
        if (
            rhythm.strength < SETTINGS.settling_strength
            and self.now_s - self._rhythm_s[0] < SETTINGS.weak_rate_s
        ):
            return
        self._rate = (
            self.now_s,
            Rate(60 / rhythm.period.seconds, min(max(rhythm.period.clarity, SETTINGS.least_quality), 1)),
        )


def _locked_size(dehop: Dehop, trace: Trace, like: Baseline, slack: float) -> float | None:
    """The standard deviation of the last two hop cycles, if the one repeats the other."""
    mix, width_s = np.array(like.mix), width_for(like.period_s)
    echo = dehop.echo(mix, width_s, SETTINGS.echo_s)
    if echo is None:
        return None
    unlocked = echo.unlocked**2 - trace.line_noise(mix, width_s) ** 2 / 2
    return (
        echo.size
        if unlocked <= slack**2 * SETTINGS.echo_unlocked * max(echo.size**2, _BREATH_VARIANCE)
        else None
    )
