"""Judges one step from the sensors' states. Only positive evidence passes it: silence is unclear."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

from alerting.commissioning.report import Attempt, Result
from alerting.commissioning.steps import Step, Truth
from schemas.records import SECOND_US, State


@dataclass(frozen=True)
class Limits:
    reported: float = 0.8  # of the seconds, from every sensor; allows for a lost packet
    breathing: float = 0.9  # as `calibrate` asks of a quiet recording
    false_life: float = 0.02  # as it asks of an empty one
    moving: float = 0.1  # any more, and movement alone could account for a fail
    breath_gap_s: float = 10  # 6 a minute, the profiles' lowest normal rate
    pause_s: float = 12  # of a 20 s hold: no such gap, with room for a late start and the methods' delay


LIMITS = Limits()
_Seconds = list[dict[str, State]]
_Shows = Callable[[State], bool]


def spans(step: Step, started_us: int) -> Iterator[tuple[Truth, int, int]]:
    """What the volunteer was told to do, from when and until when."""
    for phase in step.phases:
        from_us, started_us = started_us, started_us + phase.seconds * SECOND_US
        if phase.truth:
            yield phase.truth, from_us, started_us


def judge(step: Step, started_us: int, sensors: Collection[str], states: Sequence[State]) -> Attempt:
    told = {truth: _by_second(states, from_us, to_us) for truth, from_us, to_us in spans(step, started_us)}
    shows, seconds = (_shows_life, told["empty"]) if "empty" in told else (_shows_breathing, told["still"])
    percents = {sensor: round(100 * _share(seconds, shows, sensor)) for sensor in sensors}
    judged = [second for phase in told.values() for second in phase]
    result: Result
    if down := [sensor for sensor in sensors if _share(judged, _works, sensor) < LIMITS.reported]:
        finding = f"Too little came from {', '.join(down)}."
        advice = "Check the sensor's power, cable and clock, and repeat the step."
        return Attempt(step.name, started_us, "unclear", finding, advice, percents)
    if "empty" in told:
        result, finding = _judge_empty(seconds, sensors)
    else:
        result, finding = _judge_place(seconds)
        if result == "pass" and "breath_hold" in told:
            hold_ends_us = max(to_us for _, _, to_us in spans(step, started_us))
            after = _by_second(states, hold_ends_us, started_us + step.seconds * SECOND_US)
            result, finding = _judge_hold(told["breath_hold"], after)
    advice = {"fail": step.advice, "unclear": "Repeat the step, with the volunteer still."}.get(result, "")
    return Attempt(step.name, started_us, result, finding, advice, percents)


def _judge_empty(seconds: _Seconds, sensors: Collection[str]) -> tuple[Result, str]:
    share = _share(seconds, _shows_life)
    if share <= LIMITS.false_life:
        return "pass", "Nothing passed for a person."
    fooled = ", ".join(sensor for sensor in sensors if _share(seconds, _shows_life, sensor))
    return "fail", f"Life was seen in {share:.0%} of the seconds, by {fooled}."


def _judge_place(seconds: _Seconds) -> tuple[Result, str]:
    share = _share(seconds, _shows_breathing)
    finding = f"Breathing was seen in {share:.0%} of the seconds."
    if share >= LIMITS.breathing:
        return "pass", finding
    if _share(seconds, _shows_movement) > LIMITS.moving:
        return "unclear", f"{finding} There was too much movement to judge."
    return "fail", finding


def _judge_hold(hold: _Seconds, after: _Seconds) -> tuple[Result, str]:
    # As in the cell's own count, a breath seen by any sensor ends the pause.
    longest_s = max(
        min(elapsed_s, min((p for p in map(_pause_s, second.values()) if p is not None), default=0))
        for elapsed_s, second in enumerate(hold + after[:3], 1)
    )
    finding = f"The longest pause seen in the {len(hold)} s hold was {longest_s:.0f} s."
    if longest_s < LIMITS.pause_s:
        if _share(hold, _shows_movement) > LIMITS.moving:
            return "unclear", f"{finding} There was too much movement to judge."
        return "fail", finding
    if not _share(after, _shows_breathing):
        return (
            "unclear",
            f"{finding} Breathing was not seen again, so the sensors may have lost the volunteer.",
        )
    return "pass", finding


def _by_second(states: Sequence[State], from_us: int, to_us: int) -> _Seconds:
    seconds: _Seconds = [{} for _ in range((to_us - from_us) // SECOND_US)]
    for state in states:
        if from_us < state.time_us <= to_us:  # a state is dated at the end of its second
            seconds[(state.time_us - from_us - 1) // SECOND_US][state.sensor] = state
    return seconds


def _share(seconds: _Seconds, shows: _Shows, sensor: str | None = None) -> float:
    """Of the seconds in which that sensor shows it, or any."""
    return sum(
        any(shows(state) for name, state in second.items() if sensor in (None, name)) for second in seconds
    ) / len(seconds)


def _pause_s(state: State) -> float | None:
    if state.health != "ok" or not state.sees_breathing:
        return None
    if state.own_counter_s is not None:
        return state.own_counter_s
    return None if state.last_breath_us is None else (state.time_us - state.last_breath_us) / SECOND_US


def _works(state: State) -> bool:
    return state.health in ("ok", "blind")  # some modules are blind whenever they find no chest


def _shows_breathing(state: State) -> bool:
    pause_s = _pause_s(state)
    return state.state == "still" and pause_s is not None and pause_s <= LIMITS.breath_gap_s


def _shows_movement(state: State) -> bool:
    return state.health == "ok" and state.state in ("motion", "convulsion")


def _shows_life(state: State) -> bool:
    alive = state.state == "still" or state.breathing_bpm is not None or state.heart_bpm is not None
    return _shows_movement(state) or (state.health == "ok" and alive)
