"""The default thermopile method. It sees a motionless body, so it can tell an empty bed from a pause."""

import math
from collections import deque
from dataclasses import dataclass, replace

from processors.infrared.chest import Chest
from processors.infrared.life import Life, MovementSigns
from processors.infrared.movement import FULL_RATE_HZ, Movement
from processors.infrared.pictures import PICTURE_HZ, Pictures, picture_of
from processors.infrared.scene import Scene
from processors.processor import Memory, Reading, Second, Setup
from schemas.records import Activity

_TOO_FAINT = "something warm is in view, but too far or too covered to show breathing"
_FADED = "the person faded from view without leaving"


@dataclass(frozen=True)
class ThermopileSettings:
    near_pixels: int = 12  # a body at 1 m covers 20; one under the ceiling up to 9
    near_c: float = 1.2  # for a pixel to count among them
    near_edges: float = 14  # against the noise: at this a breath of a twentieth of a pixel just shows
    stranger_s: int = 3600  # whoever comes after so long a time of nobody may be someone else
    warm_up_s: int = 2
    leaving_s: int = 4  # warmth that goes later than this after a movement has not walked out
    print_share: float = 0.55  # of the body's warmth; the bed that it has left holds less
    cooled_share: float = 0.75  # a body does not lose a quarter of its warmth within minutes


SETTINGS = ThermopileSettings()


class DefaultThermopile:
    def __init__(self, setup: Setup) -> None:
        self._life, self._scene = Life(PICTURE_HZ, setup.memory), Scene(setup.memory.get("background"))
        self._pictures, self._movement, self._chest = Pictures(), Movement(), Chest()
        self._expected: bool = setup.memory.get("expected", False)
        """Someone was in view, and has not been seen to leave."""
        self._moved_s = self._seen_s = -math.inf
        self._peaks_c: deque[float] = deque(maxlen=3)
        self._body_c = self._settled_c = 0.0
        self._is_near = self._is_print = False
        if not setup.memory.get("background"):  # at the very first start, a warm body is shown at rest
            self._life.moved_s = 0

    def memory(self) -> Memory:
        background = self._scene.background
        return self._life.memory() | {
            "background": None if background is None else background.round(3).tolist(),
            "expected": self._expected,
        }

    def step(self, second: Second) -> Reading:
        life, scene, movement = self._life, self._scene, self._movement
        pictures = self._pictures.push(second)
        rows = pictures - pictures.mean(axis=1, keepdims=True)
        movement.measure_noise(second)
        picture = rows[-PICTURE_HZ:].mean(axis=0)
        scene.update(picture, movement.noise_over(1), movement.coarseness, not life.rhythm.latched_s)
        self._peaks_c.append(scene.peak_c)
        signals = movement.update(rows, scene.warmth, max(self._peaks_c))
        moving = movement.moving
        life.move(second, signals, MovementSigns(moving, moving, moving and movement.rate_hz >= FULL_RATE_HZ))
        if moving:
            self._moved_s = life.age_s
        self._chest.push(rows, scene.warmth, life.quiet_s)
        waveform = []
        if life.quiet_s and scene.occupied:
            trace = self._chest.trace(life.quiet_s, life.age_s)
            life.breathe(trace, movement.noise_over(1 / PICTURE_HZ))
            waveform = (trace[-PICTURE_HZ:] - trace[-20 * PICTURE_HZ :].mean()).tolist()
        self._follow_warmth(moving)
        features = {
            "warmth_c": scene.peak_c,
            "noise_c": movement.noise_c,
            "shift_c": movement.shift_c,
            "shake": movement.shake,
            "rhythm_hz": life.rhythm.frequency_hz,
        }
        return replace(
            self._judge(second), features=features, waveform=waveform, picture=picture_of(pictures)
        )

    def _follow_warmth(self, moving: bool) -> None:
        """Whether what is warm could show breathing, and whether it is only a bed that is cooling down."""
        life, scene = self._life, self._scene
        peak_c = min(self._peaks_c)
        if moving:
            self._is_near = self._is_print = False
        elif life.breaths.last_s > self._moved_s and life.is_breathing:
            self._is_near, self._is_print, self._body_c = True, False, peak_c
        if life.age_s - self._moved_s <= SETTINGS.leaving_s or life.age_s <= SETTINGS.leaving_s:
            self._settled_c = peak_c
        is_faint = self._settled_c < SETTINGS.print_share * self._body_c
        if is_faint and not self._is_near:
            self._is_print |= max(self._peaks_c) < SETTINGS.cooled_share * self._settled_c
        elif not self._is_near and not moving:
            edges = self._chest.edges_c / self._movement.noise_over(1 / PICTURE_HZ)
            pixels = int((scene.warmth > SETTINGS.near_c).sum())
            self._is_near = pixels >= SETTINGS.near_pixels and edges >= SETTINGS.near_edges

    def _judge(self, second: Second) -> Reading:
        life, occupied = self._life, self._scene.occupied and not self._is_print
        state: Activity = life.state()
        if occupied and not self._expected and life.age_s > SETTINGS.warm_up_s:
            life.moved_s = life.age_s  # they came in, even if too faintly to show as movement
        if occupied:
            self._expected, self._seen_s = True, life.age_s
        elif self._is_print or life.age_s - min(self._moved_s, self._seen_s) <= SETTINGS.leaving_s:
            self._expected = False
        if life.age_s < SETTINGS.warm_up_s:
            return Reading.unknown("starting", "warming up")
        if not occupied and state not in ("motion", "convulsion"):
            if self._expected:
                return Reading.unknown("blind", _FADED)
            state = "empty"
            if life.age_s - max(self._seen_s, 0) > SETTINGS.stranger_s:
                life.forget_person()
        reading = life.reading(second, state, None if self._is_near else _TOO_FAINT)
        if reading.health != "ok":
            return reading
        if self._movement.rate_hz < FULL_RATE_HZ:
            return replace(
                reading, detail=f"fewer than {FULL_RATE_HZ} pictures a second cannot show a convulsion"
            )
        return reading
