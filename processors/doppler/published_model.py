"""The published method's trained parts, as plain numbers in a JSON file."""

from bisect import bisect
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from processors import json_model
from processors.doppler.published_features import STATISTICS
from processors.processor import Floats

SHIPPED = Path(__file__).with_name("published.json")
State = Literal["motion", "still", "concern"]


class Tree(json_model.Numbers):
    """A CART tree. Each node is (feature, threshold, left, right); a leaf has -1 for left and its class for right."""

    nodes: Annotated[list[tuple[Literal[0, 1], float, int, int]], Field(min_length=1)]

    @model_validator(mode="after")
    def _leads_to_leaves(self) -> Self:
        for place, (_, _, left, right) in enumerate(self.nodes):
            if left != -1 and not place < min(left, right) <= max(left, right) < len(self.nodes):
                raise ValueError(f"node {place} points nowhere")
        return self

    def says_yes(self, features: Floats) -> bool:
        feature, threshold, left, right = self.nodes[0]
        while left != -1:
            feature, threshold, left, right = self.nodes[left if features[feature] <= threshold else right]
        return bool(right)


class Levels(json_model.Numbers):
    """The first phase's classifier of one band: a feature, cut into four ranges that each stand for a state."""

    feature: str
    thresholds: tuple[float, float, float]
    states: tuple[State, State, State, State]

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.feature not in STATISTICS or list(self.thresholds) != sorted(self.thresholds):
            raise ValueError("needs a known feature, and thresholds that rise")
        return self

    def state(self, value: float) -> State:
        return self.states[bisect(self.thresholds, value)]


class ChannelModel(json_model.Numbers):
    motion_above: tuple[float, float, float]
    """For the median absolute deviation of the breathing, heart and motion bands."""
    held_breath: tuple[float, float, float]
    """The linear SVM: two weights and the bias."""
    still: Tree
    variance_floor: tuple[float, float]
    """Of the breathing and the heart band, under which a rate is invalid."""
    first_phase: tuple[Levels, Levels, Levels] | None = None
    """For the breathing, heart and motion bands. Only `first-phase` needs it."""


class Model(json_model.Numbers):
    version: Literal[1] = 1
    trained_on: str
    channels: tuple[ChannelModel, ChannelModel]
    """Low gain, then high gain."""


def load(path: Path | None) -> Model:
    """Without a path, the one that is shipped."""
    return json_model.load(path or SHIPPED, Model, "doppler")
