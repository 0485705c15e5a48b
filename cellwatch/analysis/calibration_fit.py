"""Lets a method learn from stretches marked empty and quiet, and measures how well it then tells them apart."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellwatch.analysis.offline import frames_of
from cellwatch.analysis.summary import clock
from ingest.files.recording import Block
from processors.processor import Memory
from processors.track import Output, Track
from schemas.errors import InputError

SHORTEST_S = 30  # every method has warmed up by 20 s
# A unit that finds life in an empty room would also find it after an arrest, so that limit is the tighter.
MOST_LIFE_IN_EMPTY, LEAST_LIFE_IN_QUIET = 2.0, 90.0
_ALIVE = ("still", "motion", "convulsion")
# What a method remembers of how things stand, and not of the room: that someone is in view, or has left the bed.
_OF_THE_MOMENT = ("expected", "left_us", "latched_s", "convulsion_s", "count", "paused")
_WINDOW_S = 5  # about one breath


@dataclass(frozen=True)
class Stretch:
    file: Path
    start_s: float = 0
    end_s: float = float("inf")


@dataclass(frozen=True)
class Seen:
    """Of the seconds after the warm-up."""

    seconds: int
    life_percent: float
    rate_percent: float
    blind_percent: float


@dataclass(frozen=True)
class Separation:
    empty: Seen
    quiet: Seen
    signal_db: float | None
    """The waveform's median swing in the quiet stretches, over that in the empty ones."""
    auc: float | None
    """The chance that five quiet seconds swing more than five empty ones."""

    @property
    def is_clear(self) -> bool:
        return (
            self.empty.life_percent <= MOST_LIFE_IN_EMPTY and self.quiet.life_percent >= LEAST_LIFE_IN_QUIET
        )


@dataclass(frozen=True)
class Fitter:
    read: Callable[[Path], Iterator[Block]]
    track: Callable[[Memory], Track]
    on_second: Callable[[], None]

    def learn(self, empty: Sequence[Stretch], quiet: Sequence[Stretch]) -> Memory:
        """The room first and then the person, as when someone moves in."""
        memory: Memory = {}
        for stretch in (*empty, *quiet):
            track = self.track(memory)
            seconds = sum(1 for _ in self._outputs(track, stretch))
            if seconds < SHORTEST_S - 1:
                raise InputError(
                    f"{stretch.file}: the stretch from {clock(int(stretch.start_s))} holds {seconds} s of samples;"
                    f" it needs {SHORTEST_S} s"
                )
            memory = {key: value for key, value in track.memory().items() if key not in _OF_THE_MOMENT}
        return memory

    def separation(self, empty: Sequence[Stretch], quiet: Sequence[Stretch], memory: Memory) -> Separation:
        (in_empty, noise), (in_quiet, breaths) = self._judge(empty, memory), self._judge(quiet, memory)
        if not noise or not breaths or not np.median(noise) > 0 < np.median(breaths):
            return Separation(in_empty, in_quiet, None, None)
        below = sum(np.searchsorted(sorted(noise), breaths, side).mean() for side in ("left", "right")) / 2
        ratio_db = 20 * np.log10(np.median(breaths) / np.median(noise))
        return Separation(in_empty, in_quiet, round(float(ratio_db), 1), round(float(below) / len(noise), 3))

    def _judge(self, stretches: Sequence[Stretch], memory: Memory) -> tuple[Seen, list[float]]:
        seconds = alive = rated = blind = 0
        swings: list[float] = []
        for stretch in stretches:
            window: list[float] = []
            cause, before = "warming up", seconds
            for features, state, rates in self._outputs(self.track(deepcopy(memory)), stretch):
                if state.health in ("fault", "starting"):
                    cause = state.detail or state.health
                    continue
                seconds += 1
                alive += state.state in _ALIVE
                rated += rates.breathing_bpm is not None or rates.heart_bpm is not None
                blind += state.health == "blind"
                window += features.waveform
                if seconds % _WINDOW_S == 0 and window:
                    swings.append(float(np.std(window)))
                    window = []
            if seconds == before:
                start = clock(int(stretch.start_s))
                raise InputError(
                    f"{stretch.file}: no second of the stretch from {start} can be judged: {cause}"
                )
        return Seen(seconds, *(round(100 * count / seconds, 1) for count in (alive, rated, blind))), swings

    def _outputs(self, track: Track, stretch: Stretch) -> Iterator[Output]:
        for frame in frames_of(self._blocks(stretch)):
            for output in track.push(frame):
                self.on_second()
                yield output

    def _blocks(self, stretch: Stretch) -> Iterator[Block]:
        for block in self.read(stretch.file):
            first, end = block.times_s.searchsorted([stretch.start_s, stretch.end_s])
            if first < end:
                yield replace(block, times_s=block.times_s[first:end], samples=block.samples[first:end])
            if end < len(block.times_s):
                return
