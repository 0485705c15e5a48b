"""The default RFID method: single breaths in the de-hopped strength and phase, with rates only on evidence."""

from collections import deque
from dataclasses import asdict, dataclass

import numpy as np

from processors.dsp.next_breath import NextBreath
from processors.processor import Memory, Rate, Reading, Second, Setup
from processors.rfid.baseline import Baseline
from processors.rfid.breathing import Breathing
from processors.rfid.dehop import Dehop, Trace
from processors.rfid.last_breath import least_swing
from processors.rfid.movement import Travel, is_disturbed, is_restless, ranges
from processors.rfid.reads import PHASE, RSSI, Checks, Reads, UnseenHops, reads_of
from processors.rfid.rhythm import width_for
from processors.track import RESTART_AFTER_GAP_S
from schemas.records import SECOND_US, Activity

_MEMORY_VERSION = 1


@dataclass(frozen=True)
class DefaultSettings:
    learning_budget_s: int = 28  # all that twitches may win by forcing the offsets to be learned again
    bridged_s: int = 2  # between seconds with reads; a longer gap could hide a breath, and breaks the trace
    lively_run_s: int = 5  # longer than any twitch
    lively_s: int = 10  # within `lively_window_s`
    longest_disturbance_s: int = 120  # without a breath or a movement of the tag itself
    hopeless_swing: float = 1.5  # the noise has risen until a swing must be this many usual breaths
    lively_window_s: int = 25
    lately_s: int = 6  # a whole breath
    recent_s: int = 2  # the span in which a disturbance is judged
    lasting_jumps_s: int = 4
    least_quality: float = 0.3
    forecast_s: int = 60  # how far into a pause the next breath is still forecast


SETTINGS = DefaultSettings()


class DefaultRfid:
    def __init__(self, setup: Setup) -> None:
        saved = setup.memory.get("baseline") if setup.memory.get("version") == _MEMORY_VERSION else None
        self._breathing = Breathing(
            saved and Baseline(saved["period_s"], tuple(saved["mix"]), tuple(saved["swings"]))
        )
        self._checks, self._travel, self._next = Checks(), Travel(), NextBreath()
        self._unseen_hops = UnseenHops()
        self._signals: tuple[int, ...] = ()
        self._dehop = Dehop(())
        self._read_s = self._alive_s = self._learning_s = 0
        self._moving: deque[bool] = deque(maxlen=SETTINGS.lively_window_s)

    def memory(self) -> Memory:
        baseline = self._breathing.baseline
        return {"version": _MEMORY_VERSION, "baseline": baseline and asdict(baseline)}

    def step(self, second: Second) -> Reading:
        breathing, reads = self._breathing, reads_of(second)
        breathing.now_s += second.missed_s + 1
        if fault := self._checks.fault(reads):
            return fault
        reads = self._complete(self._unseen_hops.without_phase(reads))
        if breathing.now_s - self._read_s > RESTART_AFTER_GAP_S:
            self._learn_offsets_again()
        if breathing.now_s - self._read_s > SETTINGS.bridged_s:
            breathing.broken_s = breathing.disturbed_s = breathing.now_s - 1
        self._read_s = breathing.now_s
        trace, moving = self._watch(reads)
        return self._reading(second.end_us, trace, moving)

    def _complete(self, reads: Reads) -> Reads:
        """Those that have every signal in use. A reader that changes what it reports is a new reader."""
        known = ~np.isnan(reads.signals)
        signals = self._signals
        lacking = not signals or known[:, signals].all(axis=1).mean() <= 0.5
        if lacking or known.all(axis=0).sum() > len(signals):
            signals = (RSSI, PHASE) if known.all(axis=1).mean() > 0.5 else (int(known.sum(axis=0).argmax()),)
        if signals != self._signals:
            if self._signals:
                self._breathing.forget()
            self._signals = signals
            self._learn_offsets_again()
        return reads.only(known[:, signals].sum(axis=1) == len(signals))

    def _learn_offsets_again(self) -> None:
        self._dehop = Dehop(self._signals)
        self._breathing.start_again()

    def _watch(self, reads: Reads) -> tuple[Trace | None, bool]:
        """The trace, if there is one, and whether something moves."""
        breathing, dehop, now_s = self._breathing, self._dehop, self._breathing.now_s
        if self._travel.is_moving(reads):
            breathing.broken_s = breathing.disturbed_s = self._alive_s = now_s
            if not breathing.settled:
                self._learn_offsets_again()
            return None, True
        dehop.push(reads, now_s)
        trace = breathing.trace_of(dehop)
        if trace is None:
            return None, False
        lately = ranges(trace, SETTINGS.lately_s)
        recent = ranges(trace, SETTINGS.recent_s) if breathing.baseline else lately
        disturbed = is_disturbed(trace, recent, breathing.baseline)
        if not disturbed and dehop.jumps(SETTINGS.lasting_jumps_s, lately):
            self._learn_offsets_again()
            return None, False
        if disturbed or dehop.jumps(1, lately):
            breathing.disturbed_s = now_s
            if breathing.baseline and breathing.settled:
                dehop.distrust(SETTINGS.recent_s)
        breathing.update(dehop, trace)
        if (
            breathing.baseline
            and not breathing.is_under_way
            and is_restless(trace, recent, breathing.baseline)
        ):
            return trace, True
        return trace, disturbed and breathing.disturbed_s == now_s  # a rhythm may have explained it

    def _reading(self, end_us: int, trace: Trace | None, moving: bool) -> Reading:
        breathing = self._breathing
        self._moving.append(moving)
        run_s = sum(list(self._moving)[-SETTINGS.lively_run_s :])
        lively = run_s == SETTINGS.lively_run_s or sum(self._moving) >= SETTINGS.lively_s
        least = least_swing(trace, breathing.baseline) if trace and breathing.baseline else None
        if excuse := self._excuse(trace, moving, lively, least):
            return excuse
        state: Activity = (
            "motion"
            if moving
            else "still"
            if breathing.is_under_way or breathing.is_slowing or lively
            else "concern"
        )
        return Reading(
            state=state,
            quality=max(SETTINGS.least_quality, 1 + SETTINGS.least_quality - (least or 1)),
            sees_breathing=True,
            last_breath_us=None
            if breathing.last.time_s is None
            else end_us - round(breathing.pause_s * SECOND_US),
            breathing=Rate(reason="moving") if moving else breathing.rate(),
            features=self._features(least),
            waveform=self._waveform(trace),
        )

    def _excuse(self, trace: Trace | None, moving: bool, lively: bool, least: float | None) -> Reading | None:
        """Why this second says nothing about the person, if it does not."""
        breathing = self._breathing
        if lively or breathing.is_under_way:
            self._learning_s = 0
        if breathing.is_under_way:
            self._alive_s = breathing.now_s
        if not breathing.settled and not (
            breathing.is_under_way or breathing.is_slowing if trace else moving
        ):
            self._learning_s += 1
            if self._learning_s <= SETTINGS.learning_budget_s:
                return Reading.unknown("starting", "learning the radio channels")
        if breathing.now_s - self._alive_s > SETTINGS.longest_disturbance_s and (moving or lively):
            return Reading.unknown("blind", "movement near the tag hides the breathing")
        if (least or 0) > SETTINGS.hopeless_swing and not moving and not breathing.is_under_way:
            return Reading.unknown("blind", "the reads have become too noisy to show a breath")
        return None

    def _features(self, least: float | None) -> dict[str, float]:
        breathing, features = self._breathing, {"travel_rad": self._travel.last_rad}
        if breathing.baseline and least:
            breath_db, breath_rad = breathing.baseline.swings
            features |= {"breath_db": breath_db, "breath_rad": breath_rad, "least_breath": least}
        for time_s in breathing.last.take_starts():
            self._next.add(time_s, watched_from_s=breathing.disturbed_s)
        return features | (
            self._next.features(breathing.now_s) if breathing.pause_s < SETTINGS.forecast_s else {}
        )

    def _waveform(self, trace: Trace | None) -> list[float]:
        """Half a second late, where the smoothing has both sides to go by; in usual breaths, once they are known."""
        if trace is None:
            return []
        baseline = self._breathing.baseline
        mix = np.array(baseline.mix) if baseline else 0.1 * np.eye(2)[self._signals[0]]
        line = trace.line(mix, width_for(baseline.period_s) if baseline else 0.25, 12)
        values: list[float] = (line[-15:-5] - line.mean()).tolist()
        return values
