"""What a camera may say about a person. It never sees breathing, so it can neither raise nor clear that alarm."""

from dataclasses import dataclass

from processors.camera.view import NO_PULSE, View
from processors.processor import Rate, Reading


@dataclass(frozen=True)
class VerdictSettings:
    warm_up_s: int = 15  # the longest window, nearly full
    pulse_lasts_s: int = 5  # a rate that is missing for a moment does not make the camera blind
    movement_lasts_s: int = 60  # with no pulse for longer, what moves may be a curtain or the camera itself


SETTINGS = VerdictSettings()


class Verdict:
    def __init__(self) -> None:
        self._age_s = 0
        self._pulse_s: float | None = None

    def reading(
        self, view: View, heart: Rate, breathing: Rate, features: dict[str, float], waveform: list[float]
    ) -> Reading:
        """A face without a pulse is `blind`, not `concern`: a camera cannot tell an arrest from a poor picture."""
        self._age_s += 1
        if heart.bpm is not None:
            self._pulse_s = view.end_s
        since_s = float("inf") if self._pulse_s is None else view.end_s - self._pulse_s
        moving = view.moving and min(since_s, self._age_s) <= SETTINGS.movement_lasts_s
        if since_s > SETTINGS.pulse_lasts_s and not moving:
            if self._pulse_s is None and self._age_s < SETTINGS.warm_up_s and heart.reason == NO_PULSE:
                return Reading.unknown("starting", "warming up")
            return Reading.unknown("blind", heart.reason or NO_PULSE)
        return Reading(
            state="motion" if moving else "still",
            quality=max(heart.quality, 0.2),
            heart=heart,
            breathing=breathing if heart.bpm is not None else heart,
            features=features,
            waveform=waveform,
        )
