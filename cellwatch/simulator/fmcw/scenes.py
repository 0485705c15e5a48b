"""What happens in the ward room: sleep, exits, visits and arrests, drawn from a seed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from cellwatch.simulator.body import Person
from cellwatch.simulator.fmcw.actors import POSTURES, Actor, Pose, Posture, Step, lying, standing
from cellwatch.simulator.fmcw.ward import Ward
from cellwatch.simulator.script import arrest

Hazard = Literal["at rest", "after a turn", "twitches", "visit", "after return", "neighbour", "late visit"]
HAZARDS: tuple[Hazard, ...] = get_args(Hazard)


@dataclass(frozen=True)
class Scene:
    ward: Ward
    patient: Actor
    visitor: Actor | None


class Plot:
    """Writes a scene, step by step."""

    def __init__(self, rng: np.random.Generator, posture: Posture | None = None) -> None:
        self.rng, self.person = rng, Person.random(rng)
        self._side = float(rng.choice([-1, 1]))
        self._door_m = (rng.uniform(-3.5, -2.8), self._side * rng.uniform(0.9, 2))
        self._first = self._in_bed(posture)
        self._steps: list[Step] = []
        self._visits: list[Step] = []

    @property
    def time_s(self) -> float:
        return sum(step.duration_s for step in self._steps)

    def rest(self, duration_s: float) -> "Plot":
        return self._add(Step("rest", duration_s))

    def turn(self) -> "Plot":
        return self._add(Step("shift", self.rng.uniform(3, 9), self._in_bed()))

    def fidget(self) -> "Plot":
        return self._add(Step("fidget", self.rng.uniform(4, 40)))

    def stop_breathing(self, duration_s: float, twitches: bool = False) -> "Plot":
        return self._add(*(Step(act.doing, act.duration_s) for act in arrest(self.rng, duration_s, twitches)))

    def leave(self, duration_s: float) -> "Plot":
        rng = self.rng
        self._add(
            Step("shift", rng.uniform(2, 5), self._in_bed("sitting")), Step("rest", rng.uniform(0.1, 8))
        )
        self._add(Step("shift", rng.uniform(2, 4), self._beside()), Step("fidget", rng.uniform(0.1, 6)))
        return self._add(Step("walk", rng.uniform(3, 7), self._at_door()), Step("absent", duration_s))

    def come_back(self) -> "Plot":
        self._add(Step("walk", self.rng.uniform(3, 7), self._beside()))
        return self._add(Step("shift", self.rng.uniform(3, 7), self._in_bed()))

    def visit(self, after_s: float = 0) -> "Plot":
        """A nurse comes to the bed, may lean over it, and goes, within a minute. The patient's steps go on."""
        rng, beside = self.rng, self._beside()
        wait_s = self.time_s + after_s - sum(step.duration_s for step in self._visits)
        self._visits += [Step("absent", max(wait_s, 0.1)), Step("walk", rng.uniform(3, 6), beside)]
        self._visits.append(Step("rest", rng.uniform(3, 20)))
        if rng.random() < 0.6:
            x_m, y_m, _ = beside.points_m[0]
            self._visits += [
                Step("shift", 2, standing(rng, x_m, y_m, leaning=True)),
                Step("fidget", rng.uniform(3, 12)),
                Step("shift", 2, beside),
            ]
        self._visits.append(Step("walk", rng.uniform(3, 6), self._at_door()))
        return self

    def stage(self, neighbour: bool = False) -> Scene:
        """`neighbour` puts a sleeper in the room's second bed."""
        rng, length_s = self.rng, self.time_s
        patient = Actor(rng, self.person, self._first, self._steps)
        others = []
        if self._visits:
            others.append(
                Actor(rng, Person.random(rng), self._at_door(), [*self._visits, Step("absent", length_s)])
            )
        if neighbour:
            y_m, steps = -self._side * rng.uniform(1.6, 2), list[Step]()
            while sum(step.duration_s for step in steps) < length_s + 1:
                steps += [Step("rest", rng.uniform(40, 600)), Step("shift", 6, lying(rng, "back", y_m))]
            others.append(Actor(rng, Person.random(rng), lying(rng, "back", y_m), steps))
        return Scene(Ward(rng, [patient, *others]), patient, others[0] if self._visits else None)

    def _add(self, *steps: Step) -> "Plot":
        self._steps += steps
        return self

    def _in_bed(self, posture: Posture | None = None) -> Pose:
        return lying(self.rng, posture or POSTURES[self.rng.integers(5)])

    def _beside(self) -> Pose:
        return standing(self.rng, self.rng.uniform(-0.4, 0.5), self._side * self.rng.uniform(0.7, 0.95))

    def _at_door(self) -> Pose:
        return standing(self.rng, *self._door_m)


def night(rng: np.random.Generator, duration_s: float) -> Scene:
    """Busier than a real night, so that an hour holds exits and visits. Every other room has a neighbour."""
    plot, calm_s = Plot(rng).rest(rng.uniform(60, 120)), rng.uniform(120, 500)
    while plot.time_s < duration_s:
        match rng.choice(["turn", "fidget", "exit", "visit", "apnoea"], p=[0.3, 0.25, 0.2, 0.15, 0.1]):
            case "turn":
                plot.turn()
            case "fidget":
                plot.fidget()
            case "exit":
                plot.leave(rng.uniform(120, 540)).come_back()
            case "visit":
                plot.visit().rest(60)
            case _:
                plot.stop_breathing(rng.uniform(10, 25))
        plot.rest(rng.uniform(30, calm_s))
    return plot.stage(neighbour=rng.random() < 0.5)


def arrest_scene(rng: np.random.Generator, hazard: Hazard) -> Scene:
    """Ends with 130 s without a breath. In half of them the heart beats on."""
    plot = Plot(rng).rest(rng.uniform(40, 60))
    if rng.random() < 0.5:
        plot.person = replace(plot.person, heart_mm=0)
    if hazard == "after return":
        plot.leave(30).come_back()
    elif hazard == "visit":  # the nurse walks away from a patient who has just moved and stopped breathing
        plot.visit().rest(rng.uniform(1, 15)).turn()
    elif hazard == "late visit":  # the nurse comes just after the last movement, where a leaver would appear
        plot.turn().visit(rng.uniform(-3, 6))
    elif hazard == "after a turn" or (hazard == "neighbour" and rng.random() < 0.5):
        plot.turn()
    return plot.stop_breathing(130, hazard == "twitches").stage(neighbour=hazard == "neighbour")


STORIES: dict[str, tuple[str, Callable[[np.random.Generator, float], Scene]]] = {
    "sleeper": ("Sleeps on the back", lambda rng, s: Plot(rng, "back").rest(s).stage()),
    "night": ("Sleeps, turns, gets up and is visited", night),
    "bed-exit": ("Leaves the bed at 0:25", lambda rng, s: Plot(rng, "back").rest(25).leave(s).stage()),
    "visit": ("Sleeps; a nurse looks in at 0:30", lambda rng, s: Plot(rng, "back").visit(30).rest(s).stage()),
    "arrest": (
        "Stops breathing in bed at 0:30",
        lambda rng, s: Plot(rng, "back").rest(30).stop_breathing(s).stage(),
    ),
}
