"""A worker that starts again in the middle of an arrest."""

import json
from dataclasses import replace

import pytest

from cellwatch.simulator.doppler.scenes import story_block
from ingest.files.recording import to_frames
from ingest.framer import Framer
from processors.breath.model import RUNGS_S, SURE, Belief
from processors.breath.restart import Handover
from processors.doppler.default import DefaultDoppler
from processors.track import Track


def states_after_a_restart(scene, seed, stopped_s, resumed_s):
    frames = list(to_frames([story_block(scene, seed, 140)], Framer("A", "s", "doppler"), 0, 1))
    before = Track(DefaultDoppler, {})
    for frame in frames[:stopped_s]:
        before.push(frame)
    after = Track(DefaultDoppler, {}, json.loads(json.dumps(before.memory())))
    return [output.state.state for frame in frames[resumed_s:] for output in after.push(frame)]


@pytest.mark.parametrize(("seed", "stopped_s"), [(7, 30), (7, 38), (11, 38), (1, 45)])
def test_a_heartbeat_does_not_pass_for_the_breathing_that_went_before(seed, stopped_s):
    assert set(states_after_a_restart("arrest", seed, stopped_s, stopped_s + 3)[16:]) == {"concern"}


@pytest.mark.parametrize("seed", [1, 7, 11])
def test_an_arrest_shows_without_a_whole_warm_up(seed):
    assert set(states_after_a_restart("arrest", seed, 38, 41)[5:]) == {"concern"}


@pytest.mark.parametrize("seed", [1, 7, 11])
def test_a_sleeper_is_found_again(seed):
    assert set(states_after_a_restart("sleeper", seed, 60, 80)[16:]) == {"still"}


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_noise_is_no_movement_however_old_the_memory(seed):
    def frames(scene, start_us):
        return to_frames([story_block(scene, seed, 70)], Framer("A", "s", "doppler"), start_us, 1)

    before = Track(DefaultDoppler, {})
    for frame in frames("sleeper", 0):
        before.push(frame)
    after = Track(DefaultDoppler, {}, before.memory())
    states = [output.state.state for frame in frames("empty", 10**10) for output in after.push(frame)]

    assert set(states[16:]) == {"concern"}


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_noise_is_no_breath_after_the_clock_was_set(step_s):
    before, empty = Track(DefaultDoppler, {}), story_block("empty", 1, 1200)
    for frame in to_frames([story_block("sleeper", 1, 50)], Framer("A", "s", "doppler"), 10**12, 1):
        before.push(frame)
    states = set()
    for start_s in range(320, 335):  # to a model with no past, this stretch has a rhythm
        after, rows = Track(DefaultDoppler, {}, before.memory()), slice(start_s * 40, (start_s + 40) * 40)
        block = replace(empty, times_s=empty.times_s[rows] - start_s, samples=empty.samples[rows])
        for frame in to_frames([block], Framer("A", "s", "doppler"), 10**12 + step_s * 10**6, 1):
            states |= {output.state.state for output in after.push(frame)}

    assert states == {"unknown", "concern"}


def test_movement_at_a_restart_does_not_let_noise_pass_for_more():
    handover = Handover({"usual_breath": 100, "usual_us": 10**12})

    def is_moving(second, size):
        belief = Belief([-SURE] * len(RUNGS_S), SURE, -SURE, 0, 0, None, [size, -size] * 2, [size, size])
        return handover.correct(belief, 10**12 + second * 10**6, False).moving > 0

    assert all(is_moving(second, 100) for second in range(5))
    assert not any([is_moving(second, 1) for second in range(5, 60)][10:])
