"""A worker that starts again in the middle of an arrest."""

import json

import pytest

from cellwatch.simulator.doppler.scenes import story_block
from ingest.files.recording import to_frames
from ingest.framer import Framer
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
