"""The camera's named scenes."""

from dataclasses import dataclass, replace

import numpy as np

from cellwatch.simulator.camera.face import Plan, Sitter, Sitting, sit
from cellwatch.simulator.seeds import generator


@dataclass(frozen=True)
class Scene:
    text: str
    plan: Plan = (("rest", 0),)
    period_ms: float | None = None


SCENES = {
    "resting": Scene("Rests facing the camera."),
    "study": Scene("Rests, then does a task from 180 s.", (("rest", 0), ("task", 180))),
    "talking": Scene("Rests, then talks from 30 s.", (("rest", 0), ("talk", 30))),
    "treadmill": Scene("Stands, and walks from 40 to 140 s.", (("rest", 0), ("walk", 40), ("rest", 140))),
    "racing": Scene("Rests with a pulse of 160.", period_ms=375),
    "turned-away": Scene("Turns from the camera at 30 s.", (("rest", 0), ("away", 30))),
    "lights-out": Scene("The light goes out at 30 s.", (("rest", 0), ("dark", 30))),
    "pulseless": Scene("The pulse fades from the face at 30 s.", (("rest", 0), ("pulseless", 30))),
}


def stage(
    name: str, seed: int, duration_s: float, rate_hz: float = 30
) -> tuple[Sitting, np.random.Generator]:
    """Seeds go round the three lighter tones with a clear pulse; `evaluate` shows the harder cases."""
    scene, rng = SCENES[name], generator("showing", seed)
    sitter = replace(Sitter.random(rng, seed % 3), depth=0.008)
    if scene.period_ms:
        sitter = replace(sitter, period_ms=scene.period_ms, rsa_ms=5, lf_ms=5)
    return sit(rng, sitter, scene.plan, duration_s, rate_hz), rng
