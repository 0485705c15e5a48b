"""Agreement with a reference, after Bland and Altman (The Lancet, 1986)."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cellwatch.evaluation.scores import Score
from processors.processor import Floats
from schemas.errors import InputError

_COLUMNS = 3
_PANEL_INCHES = (4.8, 3.6)


@dataclass(frozen=True)
class Agreement:
    pairs: int
    bias: float
    """The mean of given less reference."""
    low: float
    high: float
    """The 95 % limits: 1.96 standard deviations of that difference either side of the bias."""


def _given(score: Score, method: str) -> Floats:
    return np.array([pair for pair in score.pairs[method] if pair[0] is not None], float).reshape(-1, 2)


def by_method(score: Score) -> dict[str, Agreement]:
    """For each method that gave two values or more."""
    found = {}
    for method in score.pairs:
        given, reference = _given(score, method).T
        if len(differences := given - reference) > 1:
            bias, reach = float(differences.mean()), 1.96 * float(differences.std(ddof=1))
            found[method] = Agreement(len(differences), bias, bias - reach, bias + reach)
    return found


def draw(scores: Mapping[str, Sequence[Score]], path: Path) -> None:
    """A panel for each score and method that has pairs. `scores` is by sensor."""
    from matplotlib.figure import Figure  # slow to import

    panels = [
        (sensor, score, method, found)
        for sensor, own in scores.items()
        for score in own
        for method, found in by_method(score).items()
    ]
    if not panels:
        raise InputError(f"{path}: nothing to draw, as no method gave two values that have a reference")
    columns, rows = min(len(panels), _COLUMNS), math.ceil(len(panels) / _COLUMNS)
    figure = Figure((_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained")
    for place, (sensor, score, method, found) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        lines = (f"{sensor}, {method}: {score.measure}", f"{score.data} data: {score.source}")
        title = "\n".join(textwrap.fill(line, 56) for line in lines)
        axes.set_title(title, loc="left", fontsize=9, parse_math=False)
        _panel(axes, _given(score, method), found)
    try:
        figure.savefig(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _panel(axes: Any, pairs: Floats, found: Agreement) -> None:
    few = len(pairs) < 200
    axes.plot(
        pairs.mean(axis=1),
        pairs[:, 0] - pairs[:, 1],
        ".",
        color="#0072b2",
        alpha=0.9 if few else 0.2,
        rasterized=not few,
    )
    axes.axhline(found.bias, color="#222222", linewidth=1, label=f"bias {found.bias:+.2f}")
    limits = f"95 % limits {found.low:+.2f} to {found.high:+.2f}"
    for level, label in ((found.low, limits), (found.high, None)):
        axes.axhline(level, color="#d55e00", linewidth=1, linestyle="--", label=label)
    axes.set(xlabel=f"mean of the two ({found.pairs:,} pairs)", ylabel="given less reference")
    axes.margins(y=0.25)
    axes.legend(loc="upper right", fontsize=8, ncols=2, frameon=False)
