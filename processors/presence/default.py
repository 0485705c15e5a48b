"""Shows a module's own verdicts, and believes none: such modules report vital signs in empty rooms.

The figures go into the features and the remark alone. As rates or as a state they would reach fusion, where they
could raise an alarm or end one.
"""

import math

from processors.processor import Memory, Rate, Reading, Second, Setup

_CHANNELS = ("presence", "breathing_bpm", "heart_bpm")
_NO_RATE = Rate(reason="the module's own figure is no evidence")
_FASTEST_BPM = 300


class OwnVerdicts:
    def __init__(self, setup: Setup) -> None:
        pass

    def memory(self) -> Memory:
        return {}

    def step(self, second: Second) -> Reading:
        if tuple(second.channels) != _CHANNELS:
            raise ValueError(f"a presence module has the channels {', '.join(_CHANNELS)}")
        newest = {
            name: value
            for row in second.samples.tolist()
            for name, value in zip(_CHANNELS, row, strict=True)
            if math.isfinite(value)
        }
        if not newest:
            return Reading.unknown("fault", "the module reports nothing readable")
        rates = {name: bpm for name, bpm in newest.items() if name != "presence" and 0 < bpm < _FASTEST_BPM}
        words = [f"{name.removesuffix('_bpm')} {bpm:.0f}" for name, bpm in rates.items()]
        features = {f"module_{name}": bpm for name, bpm in rates.items()}
        if "presence" in newest:
            words.insert(0, "someone present" if newest["presence"] else "nobody present")
            features["module_presence"] = float(bool(newest["presence"]))
        detail = f"the module's own word, no evidence of breathing: {', '.join(words) or 'no rate'}"
        return Reading(state="unknown", detail=detail, breathing=_NO_RATE, heart=_NO_RATE, features=features)
