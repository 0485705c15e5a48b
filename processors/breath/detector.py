"""Breathing, movement and rates from any sensor's view of a chest."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from processors.breath import network
from processors.breath.features import SLOW_HZ
from processors.breath.heart import Heart
from processors.breath.model import Belief, Model, Recollection, model_at
from processors.breath.pause import SETTINGS as PAUSE
from processors.breath.pause import Pause
from processors.breath.rate import BreathingRate
from processors.breath.restart import Handover
from processors.processor import Floats, Memory, Rate, Reading, Setup
from processors.together import Request, Work
from schemas.records import Activity


@dataclass(frozen=True)
class DetectorSettings:
    rate_lasts_s: int = 8  # between the slowest breaths
    heart_after_breath_s: float = 60  # a line with no breathing before it is more likely a machine
    heart_spoiled_by: float = 1.5  # log-odds of movement
    least_quality: float = 0.3  # of a state without a rate
    usual_memory_s: float = 20
    waveform_memory_s: float = 4  # the displayed wave sinks back to zero over this long


SETTINGS = DetectorSettings()
_STARTING = Reading.unknown("starting", "warming up")
_BLIND = Reading.unknown("blind", "the signal is too faint or too mixed to tell breathing from none")
_MOVING, _NO_BREATHING = Rate(reason="moving"), Rate(reason="no breathing seen")
_NO_REFERENCE = Rate(reason="no breathing to tell it from")
_FADING = 1 - 1 / (SETTINGS.waveform_memory_s * SLOW_HZ)


class Detector:
    """A front end makes one for each unbroken run of sound input, and gives it each second.

    For one that needs no batching: `together.alone(detector.work(...))` gives the second's reading.
    """

    def __init__(self, setup: Setup) -> None:
        own = Path(setup.options.get("model", ""))  # a radar's published methods keep theirs in JSON
        self._path = own if own.name and own.suffix != ".json" else network.SHIPPED
        network.load(self._path)  # a bad file is refused at once
        self._running: tuple[Model, Recollection] | None = None
        self.pause = Pause(bool(setup.memory.get("paused")))
        self._handover = Handover(setup.memory)
        self.is_breathing = False
        """Now, and at rest."""
        self.is_moving = False
        self._rate, self._heart = BreathingRate(), Heart()
        self._breathed_s = SETTINGS.rate_lasts_s
        self._level = self._at_rest = 0.0
        self._usual = float(setup.memory.get("usual_breath", 0))

    def memory(self) -> Memory:
        """A restart in a long pause must not make its end any easier."""
        return {"paused": self.pause.is_long, "usual_breath": self._usual} | self._handover.memory()

    def work(
        self,
        end_us: int,
        times_s: Floats,
        values: NDArray[Any],
        continues: bool,
        vibration: Floats | None = None,
    ) -> Work[Reading]:
        """`values` are finite, at 7 Hz or more, in any unit: always real, for one channel, or always I + jQ.

        `times_s` are as in `Second`. `continues` is false after missing seconds, or a change of source.
        """
        if self._running is None:
            model = model_at(self._path, values.dtype.kind == "c")
            self._running = model, model.start()
        model, past = self._running
        belief: Belief = yield Request(model, (past, past.joiner.join(times_s, values, continues)))
        belief = self._handover.correct(belief, end_us, self.is_breathing)
        pause = self.pause
        pause.step(belief, end_us)
        self.is_moving = belief.moving > PAUSE.moving
        state: Activity = "motion" if self.is_moving else "still" if pause.is_alive else "concern"
        self._breathed_s = 0 if belief.breathing > PAUSE.evident else self._breathed_s + 1
        self._breathed_s += SETTINGS.rate_lasts_s * self.is_moving
        self.is_breathing = state == "still" and self._breathed_s < SETTINGS.rate_lasts_s
        if self.is_breathing:
            breathing = self._rate.update(belief.rate_bpm, belief.rate_chance, pause.age_s)
        else:
            breathing = _MOVING if state == "motion" else _NO_BREATHING
        is_calm = continues and belief.moving < SETTINGS.heart_spoiled_by
        heart = yield from self._heart.work(belief.steps if is_calm else None, vibration, breathing.bpm)
        if vibration is None and (
            pause.last_breath_us is None or pause.seconds > SETTINGS.heart_after_breath_s
        ):
            heart = _NO_REFERENCE
        level = self._level
        waveform = [level := level * _FADING + step for step in belief.wave]
        self._level = level
        if pause.is_starting and not self._handover.misses_the_usual:
            return _STARTING
        if pause.is_blind:
            return _BLIND
        return Reading(
            state=state,
            quality=max(SETTINGS.least_quality, breathing.quality),
            sees_breathing=True,
            last_breath_us=pause.last_breath_us,
            breathing=breathing,
            heart=heart,
            features=self._features(belief, waveform, state),
            waveform=waveform,
        )

    def _features(self, belief: Belief, waveform: list[float], state: Activity) -> dict[str, float]:
        """The usual breath is the waveform's swing. It is learned only from breathing, so a pause looks flat."""
        movement, noise = belief.levels
        if self.is_breathing and belief.breathing > PAUSE.evident:
            swing = math.pi * sum(map(abs, waveform)) / len(waveform)
            self._usual += (swing - self._usual) / (SETTINGS.usual_memory_s if self._usual else 1)
        if state != "motion":
            self._at_rest += (movement - self._at_rest) / min(self.pause.age_s, SETTINGS.usual_memory_s)
        return {
            "usual_breath": self._usual,
            "noise": noise,
            "movement": movement,
            "movement_at_rest": self._at_rest,
            "breathing_odds": belief.breathing,
        }
