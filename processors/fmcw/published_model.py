"""The published ward method's trained parts, as plain numbers in a JSON file."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from processors import json_model
from processors.processor import Floats

SHIPPED = Path(__file__).with_name("published.json")
DEGREE, GAMMA, OFFSET = 3, 1 / 12, 1.0

Twelve = Annotated[list[float], Field(min_length=12, max_length=12)]


class Model(json_model.Numbers):
    version: Literal[1] = 1
    trained_on: str
    means: Twelve
    deviations: Twelve
    support_vectors: Annotated[list[Twelve], Field(min_length=1)]
    weights: list[float]
    bias: float
    still_wander_m: float
    """The most by which a still person's range wanders."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len(self.weights) != len(self.support_vectors) or min(self.deviations) <= 0:
            raise ValueError("each support vector needs a weight, and each feature a deviation above 0")
        return self

    def is_empty(self, features: Floats) -> bool:
        scaled = standardise(features, np.array(self.means), np.array(self.deviations))
        kernel = (GAMMA * (np.array(self.support_vectors) @ scaled) + OFFSET) ** DEGREE
        return bool(kernel @ self.weights + self.bias > 0)


def standardise(features: Floats, means: Floats, deviations: Floats) -> Floats:
    """Outliers are clipped, not dropped as published: in a night, the empty minutes are the outliers."""
    return np.asarray(np.clip((features - means) / deviations, -4, 4))


def load(path: Path | None) -> Model:
    """Without a path, the one that is shipped."""
    return json_model.load(path or SHIPPED, Model, "fmcw")
