"""Several sensors' states of one moment, as one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from processors.processor import Rate
from schemas.records import Activity, State

# One sensor that sees life outweighs any number that see none. `concern` comes before `empty` because a
# person out of one sensor's view may lie in another's.
_PRECEDENCE: tuple[Activity, ...] = ("convulsion", "motion", "still", "concern", "empty", "unknown")
_AGREEMENT = 0.15  # rates within this share of the best one are the same rate
_LEAST_QUALITY = 1e-3  # so that a rate of no quality still has a weight
_NO_RATE = Rate()


@dataclass(slots=True)
class Fused:
    state: Activity
    sees_breathing: bool
    breathes: bool
    """A sensor of breathing sees it now."""
    last_breath_us: int | None
    own_counter_s: float | None
    breathing: Rate
    heart: Rate


def fuse(votes: Sequence[State], paused_us: Mapping[str, int]) -> Fused:
    """`votes` holds only fresh states from healthy sensors, and may be empty.

    `paused_us` has, for each sensor that has lost sight of the breathing, the last breath that it claimed then.
    """
    if len(votes) == 1:  # most cells; the same result for a third of the work
        return _alone(votes[0])
    counters = [vote.own_counter_s for vote in votes if vote.own_counter_s is not None]
    return Fused(
        state=min((vote.state for vote in votes), key=_PRECEDENCE.index, default="unknown"),
        sees_breathing=any(map(_would_see_breathing, votes)),
        breathes=any(vote.state == "still" and vote.sees_breathing for vote in votes),
        last_breath_us=_last_breath_us(votes, paused_us),
        own_counter_s=min(counters, default=None),
        breathing=_fuse_rates([(vote.breathing_bpm, vote.breathing_quality) for vote in votes]),
        heart=_fuse_rates([(vote.heart_bpm, vote.heart_quality) for vote in votes]),
    )


def _last_breath_us(votes: Sequence[State], paused_us: Mapping[str, int]) -> int | None:
    """A sensor in doubt holds its count by moving its claim along. That must not hold up one that is sure."""
    claims_us = {vote.sensor: vote.last_breath_us for vote in votes if vote.last_breath_us is not None}
    seen_us = [min(claim_us, paused_us.get(sensor, claim_us)) for sensor, claim_us in claims_us.items()]
    return max(min(claims_us.values()), *seen_us) if claims_us else None


def _would_see_breathing(vote: State) -> bool:
    """`empty` speaks for a sensor's own view, and the person may lie outside it."""
    return vote.sees_breathing and vote.own_counter_s is None and vote.state != "empty"


def _alone(vote: State) -> Fused:
    breathing_bpm, heart_bpm = vote.breathing_bpm, vote.heart_bpm
    return Fused(
        vote.state,
        _would_see_breathing(vote),
        vote.state == "still" and vote.sees_breathing,
        vote.last_breath_us,
        vote.own_counter_s,
        _NO_RATE
        if breathing_bpm is None
        else Rate(breathing_bpm, max(vote.breathing_quality, _LEAST_QUALITY)),
        _NO_RATE if heart_bpm is None else Rate(heart_bpm, max(vote.heart_quality, _LEAST_QUALITY)),
    )


def _fuse_rates(candidates: Sequence[tuple[float | None, float]]) -> Rate:
    """Averages only rates that agree with the best: the mean of a rate and its double is true of nobody."""
    rates = [(bpm, max(quality, _LEAST_QUALITY)) for bpm, quality in candidates if bpm is not None]
    if not rates:
        return _NO_RATE
    best_bpm, best_quality = max(rates, key=lambda rate: rate[1])
    agreeing = [(bpm, quality) for bpm, quality in rates if abs(bpm - best_bpm) <= _AGREEMENT * abs(best_bpm)]
    weight = sum(quality for _, quality in agreeing)
    mean_bpm = sum(bpm * quality for bpm, quality in agreeing) / weight
    return Rate(mean_bpm, best_quality * weight / sum(quality for _, quality in rates))
