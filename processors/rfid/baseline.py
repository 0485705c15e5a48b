"""What this wearer's breathing looks like, and which rhythms are clear enough to learn it from."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processors.processor import Floats
from processors.rfid.rhythm import Rhythm


@dataclass(frozen=True)
class ProofSettings:
    # Each is (cycles, clarity, strength) and is enough alone. Unworn tags stay outside all of them.
    enough: tuple[tuple[float, float, float], ...] = (
        (2.3, 0.84, 11.0),
        (3.5, 0.80, 8.0),
        (3.5, 0.60, 14.0),
        (4.5, 0.45, 14.0),
        (4.0, 0.80, 6.5),
        (5.5, 0.78, 5.0),
        (5.5, 0.55, 8.0),
    )
    enough_if_alike: tuple[tuple[float, float], ...] = ((0.7, 4.5), (0.55, 6.5))  # clarity and strength
    evenness: float = 0.4
    faint_evidence: float = 18  # noise reaches 15 in some room every few minutes
    faint_clarity: float = 0.5
    # At one, two or three breaths to a hop cycle the slopes within a dwell say little, so it takes more strength.
    hop_cycle_s: float = 10.2
    hop_locked_strength: tuple[float, ...] = (14, 9, 7)
    learning: float = 0.25  # each confirmed rhythm's weight in the baseline
    hop_locked_within: float = 0.17  # breaths to a cycle
    hint_evidence: float = 0.7  # of a proof's
    hint_strength: int = 8
    hint_clarity: float = 0.75
    alike_cycles: float = 3.3
    alike_period: tuple[float, float] = (0.7, 1.4)
    alike_depth: tuple[float, float] = (0.45, 3)


SETTINGS = ProofSettings()


def is_proof(rhythm: Rhythm, margin: float = 1) -> bool:
    """Whether this is breathing on its own showing. `margin` asks for that much more."""
    if rhythm.evenness < SETTINGS.evenness:
        return False
    if rhythm.evidence:
        return (
            rhythm.evidence >= margin * SETTINGS.faint_evidence
            and rhythm.period.clarity >= SETTINGS.faint_clarity
        )
    for breaths, strength in enumerate(SETTINGS.hop_locked_strength, 1):
        if (
            abs(SETTINGS.hop_cycle_s / rhythm.period.seconds - breaths) < SETTINGS.hop_locked_within
            and rhythm.strength < margin * strength
        ):
            return False
    return any(
        rhythm.cycles >= cycles and rhythm.period.clarity >= clarity and rhythm.strength >= margin * strength
        for cycles, clarity, strength in SETTINGS.enough
    )


def is_hint(rhythm: Rhythm) -> bool:
    """Whether a few more seconds might make it a proof."""
    if rhythm.evidence:
        return rhythm.evidence >= SETTINGS.hint_evidence * SETTINGS.faint_evidence
    return rhythm.strength >= SETTINGS.hint_strength or rhythm.period.clarity >= SETTINGS.hint_clarity


@dataclass(frozen=True)
class Baseline:
    period_s: float
    mix: tuple[float, float]
    """The weights of strength and phase, scaled so that a usual breath has a range of 1."""
    swings: tuple[float, float]
    """The range of a usual breath in decibels and in radians."""

    @classmethod
    def of(cls, rhythm: Rhythm) -> "Baseline":
        return cls(rhythm.period.seconds, _pair(rhythm.mix / rhythm.size), _pair(rhythm.swings))

    def towards(self, rhythm: Rhythm) -> "Baseline":
        """The period follows at once; the depth slowly, so that fading breaths cannot take it with them."""
        new, share = Baseline.of(rhythm), SETTINGS.learning
        old_mix, new_mix = np.array(self.mix), np.array(new.mix)
        new_mix *= math.copysign(1, old_mix * new_mix @ np.square(self.swings))
        swings = (1 - share) * np.array(self.swings) + share * rhythm.swings
        return replace(new, mix=_pair((1 - share) * old_mix + share * new_mix), swings=_pair(swings))

    def within(self, earlier: "Baseline | None") -> "Baseline":
        """No larger than the earlier breath. A sigh can swell a new baseline, until usual breaths look like echoes."""
        if earlier is None:
            return self
        weights = np.abs(self.mix)
        share = min((weights @ earlier.swings) / (weights @ self.swings), 1) or 1
        return replace(
            self, mix=_pair(np.array(self.mix) / share), swings=_pair(np.array(self.swings) * share)
        )

    def goes_on_in(self, rhythm: Rhythm) -> bool:
        """Whether a rhythm that is no proof by itself is enough like this breathing to be more of it."""
        (quickest, slowest), (least, most) = SETTINGS.alike_period, SETTINGS.alike_depth
        alike = (
            quickest < rhythm.period.seconds / self.period_s < slowest
            and least < self.depth_of(rhythm) < most
        )
        clear = any(rhythm.period.clarity >= c and rhythm.strength >= s for c, s in SETTINGS.enough_if_alike)
        return (
            alike
            and clear
            and rhythm.cycles >= SETTINGS.alike_cycles
            and rhythm.evenness >= SETTINGS.evenness
            and not rhythm.ago_s
        )

    def depth_of(self, rhythm: Rhythm) -> float:
        """How large a rhythm is against the usual breath, in the signals that the breath shows in."""
        weights = np.abs(self.mix)
        return float(weights @ rhythm.swings / (weights @ self.swings + 1e-300))


def _pair(values: Floats) -> tuple[float, float]:
    return float(values[0]), float(values[1])
