"""Scenes as the model's inputs, each second with its truth."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellwatch.simulator.doppler.radar import Radar
from cellwatch.simulator.doppler.scenes import Scene
from cellwatch.simulator.seeds import generator
from processors.breath import features
from processors.breath.trace import DELAY_S, RATE_HZ, Trace, as_trace, resample
from processors.doppler.front_end import FrontEnd
from processors.processor import Floats

_BREATH_ENDS = 0.65  # of the way to the end of breathing out: the last moment that shows in every shape
_RECENT_S = 6
_RATE_OVER_S = 25
_LOST_SHARE = 0.06  # of the scenes lose packets
_SLOW_MACHINE_HZ = 0.8
INPUT_STEP, HINTS = 6 / 127, 4

Maker = Callable[[np.random.Generator, float], Scene]


class Job(NamedTuple):
    """Some scenes of one kind and length, whose features are worked out together."""

    number: int
    maker: Maker
    scenes: int
    duration_s: int


class Example(NamedTuple):
    inputs: NDArray[np.int8]
    """In units of INPUT_STEP, so that thousands of hours fit in memory."""
    truth: NDArray[np.float16]
    """Columns: seconds since life showed, moving, breathing at rest, breaths a minute or 0; and the room's hints."""


def trace_of(played: Scene, duration_s: int) -> Trace:
    block = played.block
    series = FrontEnd(block.channels).push(block.samples.astype(np.float32).astype(np.float64))
    edges_s = np.arange(duration_s * RATE_HZ + 1, dtype=np.float64) / RATE_HZ - DELAY_S
    means, variances = resample(edges_s, block.times_s, series - series[0])
    return as_trace(
        means.reshape(-1, RATE_HZ), variances, np.append(means[0], means[RATE_HZ - 1 : -1 : RATE_HZ])
    )


def _since_s(ends_s: Floats, spans_s: Floats) -> Floats:
    """From the latest of some spans to each of some moments; 0 inside one."""
    spans_s = np.vstack(([-1000, -1000], spans_s[spans_s[:, 0].argsort()]))
    latest_s = np.maximum.accumulate(spans_s[:, 1])[spans_s[:, 0].searchsorted(ends_s) - 1]
    return np.maximum(ends_s - latest_s, 0)


def _hints(radar: Radar) -> list[bool]:
    is_slow = radar.fan is not None and radar.fan.frequency_hz < _SLOW_MACHINE_HZ
    return [is_slow, radar.fan is not None, radar.neighbour is not None]


def truth_of(played: Scene, duration_s: int) -> Floats:
    body, ends_s = played.body, np.arange(duration_s, dtype=np.float64) + 1 - DELAY_S
    starts_s, outs_s, lengths_s = body.breaths_s.T
    breaths_s = np.column_stack((starts_s + 0.3, starts_s + _BREATH_ENDS * (outs_s - starts_s)))
    moves_s = body.movements_s()
    moved_s = _since_s(ends_s, moves_s)
    quiet_s = _since_s(ends_s, np.vstack((breaths_s, body.sustained_s() + np.array([2, 0]))))
    breath_s = _since_s(ends_s, breaths_s)
    first, last = starts_s.searchsorted(ends_s - _RATE_OVER_S), starts_s.searchsorted(ends_s - 1)
    total_s = np.concatenate(([0], lengths_s.cumsum()))
    rate_bpm = 60 * (last - first) / np.maximum(total_s[last] - total_s[first], 1e-9)
    at_rest = moved_s > 1
    return np.column_stack(
        (
            quiet_s,
            moved_s < 0.8,
            at_rest & (breath_s < np.minimum(_RECENT_S, moved_s)),
            rate_bpm * at_rest * (breath_s < 10),
            np.tile(_hints(played.radar), (duration_s, 1)),
            body.present[(ends_s * body.rate_hz).astype(int)],
        )
    )


def inputs_of(traces: Sequence[Trace]) -> list[NDArray[np.int8]]:
    """Of traces that are equally long."""
    inputs: dict[int, NDArray[np.int8]] = {}
    for is_iq in (False, True):
        if alike := {n: trace for n, trace in enumerate(traces) if np.iscomplexobj(trace.steps) == is_iq}:
            state = features.start(len(alike), is_iq)
            steps, blurs = (np.stack(part, axis=1) for part in zip(*alike.values(), strict=True))
            seconds = [features.step(state, Trace(*second)) for second in zip(steps, blurs, strict=True)]
            inputs |= zip(alike, np.rint(np.stack(seconds, axis=1) / INPUT_STEP).astype(np.int8), strict=True)
    return [inputs[number] for number in range(len(traces))]


def examples(seed: int, job: Job) -> list[Example]:
    number, scene, count, duration_s = job
    traces, truths = [], []
    for index in range(count):
        rng = generator("training", seed, number, index)
        played = scene(rng, duration_s)
        arrived = np.ones(duration_s, bool)
        if rng.random() < _LOST_SHARE:
            packets = rng.random(duration_s) > rng.uniform(0.02, 0.3)
            arrived = packets.repeat(rng.integers(1, 5))[:duration_s]
            arrived[0] = True
        order, trace = np.argsort(~arrived, stable=True), trace_of(played, duration_s)
        traces.append(Trace(trace.steps[order], trace.blur[order]))
        truths.append(truth_of(played, duration_s)[arrived].astype(np.float16))
    return [Example(rows[: len(truth)], truth) for rows, truth in zip(inputs_of(traces), truths, strict=True)]
