"""What every method of every sensor must do. A newly registered one is tested here by itself."""

import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from cellwatch import sensors
from ingest.files.recording import ReadOptions, to_frames
from ingest.framer import Framer
from processors.track import Track
from schemas.codec import Codec
from schemas.records import SECOND_US

DURATION_S = 40
METHODS = [(sensor.name, method) for sensor in sensors.every() for method in sensor.methods]
every_method = pytest.mark.parametrize(("sensor", "method"), METHODS)


@pytest.fixture(scope="module")
def blocks_of(tmp_path_factory):
    @cache
    def blocks(name):
        sensor = sensors.get(name)
        path = tmp_path_factory.mktemp(name) / "recording.csv"
        sensor.simulator.write(next(iter(sensor.simulator.scenes)), 1, DURATION_S, path)
        return list(sensor.read(path, ReadOptions()))

    return blocks


def frames_of(blocks, frame_s=1):
    return list(to_frames(blocks, Framer("A-1", "s", "test"), 0, frame_s))


def outputs_of(sensor, method, frames, memory=None):
    track = Track(sensors.get(sensor).method(method), {}, memory)
    return [output for frame in frames for output in track.push(frame)], track


@every_method
def test_results_depend_on_neither_the_cut_nor_repeats_nor_the_future(sensor, method, blocks_of):
    whole, _ = outputs_of(sensor, method, frames_of(blocks_of(sensor), 30))
    small = frames_of(blocks_of(sensor), 0.37)
    cut_short, _ = outputs_of(sensor, method, [frame for frame in small[:-8] for _ in range(2)])

    assert len(whole) >= DURATION_S - 1
    assert len(cut_short) >= DURATION_S - 6
    assert cut_short == whole[: len(cut_short)]


@every_method
def test_readings_are_well_formed_and_memory_is_small_json(sensor, method, blocks_of):
    frames, codec = frames_of(blocks_of(sensor)), Codec()
    outputs, track = outputs_of(sensor, method, frames)
    for features, state, rates in outputs:
        assert all(
            codec.decode(codec.encode(record)).time_us == state.time_us for record in (features, state, rates)
        )
        assert all(math.isfinite(value) for value in [*features.values.values(), *features.waveform])
        assert 0 <= state.quality <= 1
        assert (state.last_breath_us or 0) <= state.time_us
        assert state.health == "ok" or (state.state, rates.breathing_bpm) == ("unknown", None)
        assert (rates.breathing_bpm is None) == bool(rates.breathing_reason)
        assert (rates.heart_bpm is None) == bool(rates.heart_reason)

    saved = json.dumps(track.memory(), allow_nan=False)
    assert len(saved) < 4000
    assert len(outputs_of(sensor, method, frames[:6], json.loads(saved))[0]) == 5


@pytest.mark.parametrize(
    ("sensor", "method", "spoil"),
    [(*each, "not a number") for each in METHODS]
    + [(*each, "frozen") for each in METHODS if sensors.get(each[0]).shows_life],  # a verdict may stand still
)
def test_dead_input_is_never_a_state_of_the_person(sensor, method, spoil, blocks_of):
    def dead(block):
        row = blocks_of(sensor)[0].samples[0] * (1 if spoil == "frozen" else np.nan)
        return replace(block, samples=np.broadcast_to(row, block.samples.shape))

    outputs, _ = outputs_of(sensor, method, frames_of(map(dead, blocks_of(sensor))))
    late = [state for _, state, _ in outputs if state.time_us > 20 * SECOND_US]

    assert late
    assert {(state.state, state.breathing_bpm, state.heart_bpm) for state in late} == {
        ("unknown", None, None)
    }
    assert {state.health for state in late} <= {"fault", "blind"}


@pytest.mark.parametrize("sensor", [sensor.name for sensor in sensors.every() if sensor.shows_life])
def test_default_gives_a_state_within_20_s(sensor, blocks_of):
    outputs, _ = outputs_of(sensor, "default", frames_of(blocks_of(sensor)))

    assert outputs[19].state.state != "unknown"
