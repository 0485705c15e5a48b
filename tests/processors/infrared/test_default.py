"""Both default methods, as timelines."""

import json
from dataclasses import replace

import numpy as np
import pytest

from cellwatch import sensors
from cellwatch.analysis.offline import analyze_frames, frames_of
from cellwatch.evaluation.infrared import real, wrist
from cellwatch.evaluation.infrared.runs import rows_of
from cellwatch.evaluation.measures import alarm_starts
from cellwatch.evaluation.scores import Trial
from cellwatch.simulator.infrared.scenes import stage, story_block
from cellwatch.simulator.script import Act
from ingest.files import pir
from ingest.files.recording import Block, ReadOptions, to_frames
from ingest.framer import Framer
from ingest.infrared import CHANNELS
from processors.track import Track
from tests import needs

both = pytest.mark.parametrize("kind", ["pir", "thermopile"])
ROWS, COLUMNS = np.indices((8, 8)).reshape(2, -1)


def scene_of(kind, *acts, seed=1):
    return stage(kind, np.random.default_rng(seed), [Act(*act) for act in acts])


def watch(kind, block):
    return rows_of(kind, "default", [block])


def breaths(size, until_s=np.inf):
    return 0.15 * np.sin(2 * np.pi * np.minimum(np.arange(size), 10 * until_s) / 40)


def blob(warmth_c, shift=0.0, spread=1.8):
    """Pictures of a plain warm patch, made without the simulator. `warmth_c` has a value for each picture."""
    rows = ROWS - 3.3 - np.reshape(shift, (-1, 1))
    shape = np.exp(-(rows**2 + (COLUMNS - 3.6) ** 2 / 2) / (2 * spread**2))
    degrees = 22 + warmth_c[:, None] * shape + np.random.default_rng(0).normal(0, 0.15, (len(warmth_c), 64))
    return Block(np.arange(len(warmth_c)) / 10, np.rint(4 * degrees) / 4, CHANNELS["thermopile"])


@both
def test_a_convulsion_at_30_s_alarms_by_45_s_and_the_alarm_stands_through_the_stillness(kind):
    rows = watch(kind, story_block(kind, "convulsion", 1, 200))

    assert 34 <= alarm_starts(rows, "convulsion")[0] <= 45
    assert (rows[55].state, rows[-1].state, rows[-1].alarms) == ("convulsion", "still", ["convulsion"])


@both
def test_an_arrest_after_a_convulsion_raises_both_alarms(kind):
    rows = watch(kind, scene_of(kind, ("rest", 40), ("convulse", 30), ("hold", 55)).block)

    assert rows[-1].alarms == ["convulsion", "no_breathing"]


@both
def test_breathing_stops_at_60_s_and_the_alarm_comes_45_to_52_s_later_and_ends_with_breathing(kind):
    scene = scene_of(kind, ("rest", 60), ("hold", 70), ("rest", 40))
    rows = watch(kind, scene.block)

    assert rows[54].breathing_bpm == pytest.approx(scene.body.breathing_bpm(0, 55), abs=0.6)
    assert 102 <= alarm_starts(rows, "no_breathing")[0] <= 112
    assert {(row.state, row.breathing_bpm) for row in rows[80:130]} == {("concern", None)}
    assert rows[-1].alarms == []


@both
def test_short_rests_between_bouts_of_activity_never_add_up_to_an_alarm(kind):
    rows = watch(kind, scene_of(kind, ("rest", 30), *[("walk", 10), ("rest", 9)] * 10).block)

    assert not any(row.alarms for row in rows)


@both
def test_an_empty_room_has_no_rate_and_only_the_thermopile_calls_it_empty(kind):
    rows = watch(kind, story_block(kind, "empty", 1, 120))

    assert {(row.breathing_bpm, row.heart_bpm) for row in rows} == {(None, None)}
    assert {row.state for row in rows[20:]} <= ({"empty"} if kind == "thermopile" else {"unknown", "motion"})
    assert rows[-1].alarms == ["not_monitored"]


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (4, 0), (3.3 / 1023, 0), (-3.3, 1690)])
def test_the_pir_s_unit_and_zero_do_not_matter(gain, offset):
    scene = scene_of("pir", ("rest", 70), ("convulse", 20))
    rows = watch("pir", replace(scene.block, samples=gain * scene.block.samples + offset))

    assert rows[68].breathing_bpm == pytest.approx(scene.body.breathing_bpm(9, 69), abs=0.5)
    assert rows[68].heart_bpm == pytest.approx(scene.body.heart_bpm(40, 69), abs=4)
    assert rows[-1].alarms == ["convulsion"]


def test_deep_fast_breathing_is_neither_movement_nor_a_pulse():
    times_s = np.arange(1800) / 20
    phase = 2 * np.pi * np.cumsum(37 / 60 * (1 + 0.15 * np.sin(times_s / 2))) / 20
    volts = 1.65 + 0.42 * np.sin(phase) + np.random.default_rng(0).normal(0, 0.01, len(phase))
    rows = watch("pir", Block(times_s, volts[:, None], ["pir"]))

    assert {(row.state, row.heart_bpm) for row in rows[30:]} == {("still", None)}
    assert rows[-1].breathing_bpm == pytest.approx(37, abs=0.7)


def test_a_racing_pulse_without_breathing_is_no_convulsion():
    times_s = np.arange(2400) / 20
    volts = (
        1.65 + 0.25 * np.sin(np.pi / 2 * np.minimum(times_s, 60)) + 0.03 * np.sin(2 * np.pi * 2.2 * times_s)
    )
    volts += np.random.default_rng(0).normal(0, 0.01, len(volts))

    assert watch("pir", Block(times_s, volts[:, None], ["pir"]))[-1].alarms == ["no_breathing"]


@both
@pytest.mark.parametrize("loop_s", [0.3, 4, 12.7])
def test_a_board_that_loops_its_last_samples_from_30_s_is_a_fault_by_60_s(kind, loop_s):
    block = story_block(kind, "sleeper", 1, 70)
    first, size = np.searchsorted(block.times_s, (30, loop_s))
    block.samples[first:] = np.resize(block.samples[first - size : first], block.samples[first:].shape)
    rows = watch(kind, block)

    assert {(*row.alarms, row.breathing_bpm) for row in rows[59:]} == {("sensor_fault", None)}


def test_a_pir_at_a_rail_is_a_fault():
    counts = 1023 - np.random.default_rng(0).integers(0, 2, (400, 1))

    assert watch("pir", Block(np.arange(400) / 20, counts.astype(float), ["pir"]))[-1].alarms == [
        "sensor_fault"
    ]


@pytest.mark.slow
def test_a_motionless_body_does_not_fade_in_an_hour_nor_in_a_restart():
    block, method = (
        blob(np.full(36_000, 4.0), breaths(36_000, until_s=40)),
        sensors.get("thermopile").method("default"),
    )
    track = Track(method, {})
    frames = list(to_frames([block], Framer("C-1", "s", "t"), 0, 60))
    outputs = [output for frame in frames for output in track.push(frame)]
    restarted = Track(method, {}, json.loads(json.dumps(track.memory())))

    assert {output.state.state for output in outputs[60:]} == {"concern"}
    assert outputs[-1].features.values["warmth_c"] == pytest.approx(
        outputs[30].features.values["warmth_c"], rel=0.1
    )
    assert restarted.push(frames[2])[-1].state.state == "concern"
    assert np.ravel(outputs[-1].features.picture) == pytest.approx(block.samples[-10:].mean(axis=0), abs=0.01)


def test_warmth_that_fades_without_leaving_is_never_an_empty_cell():
    warmth_c = np.interp(np.arange(3000), (600, 2000), (4, 0))
    warmth_c[2300:2303] = 1.2  # a stir under the blanket
    rows = watch("thermopile", blob(warmth_c))

    assert "empty" not in {row.state for row in rows}
    assert "not_monitored" in rows[-1].alarms


def test_a_body_too_far_to_show_breathing_is_not_monitored_rather_than_not_breathing():
    assert watch("thermopile", blob(np.full(900, 2.5), spread=0.8))[-1].alarms == ["not_monitored"]


def test_a_sleeper_whose_breathing_never_shows_is_not_monitored_once_and_through_turns_and_glimpses():
    shift = np.interp(np.arange(4000), (1500, 1510, 3000, 3010), (0, 1.5, 1.5, 0))
    shift[2000:2160] += breaths(160)
    rows = watch("thermopile", blob(np.full(4000, 4.0), shift))

    assert "motion" in {row.state for row in rows}
    assert any(row.output.state.health == "blind" for row in rows[:25])
    assert {tuple(row.alarms) for row in rows[55:]} == {("not_monitored",)}


@both
def test_memory_saved_by_the_release_counts_as_breathing_shown(kind):
    block = scene_of(kind, ("hold", 70)).block
    memory = {"usual": [0.25, 30.0], "latched_s": 0, "background": [0.0] * 64, "expected": True}
    method = sensors.get(kind).method("default")
    rows = list(analyze_frames(frames_of([block]), method, memory=memory))

    assert "still" not in {row.state for row in rows}
    assert rows[-1].alarms == ["no_breathing"]


def test_a_bed_that_was_left_cools_down_without_a_life_alarm():
    rows = watch("thermopile", story_block("thermopile", "leaves", 1, 200))

    assert rows[-1].state == "empty"
    assert {kind for row in rows for kind in row.alarms} == {"not_monitored"}  # nobody marked the cell vacant


def test_a_slow_board_shows_breathing_and_says_that_it_cannot_show_a_convulsion():
    block = blob(np.full(900, 4.0), 0.15 * np.sin(2 * np.pi * np.arange(900) / 50))
    last = watch("thermopile", replace(block, times_s=block.times_s[::4], samples=block.samples[::4]))[-1]

    assert last.breathing_bpm == pytest.approx(12, abs=0.3)
    assert "cannot show a convulsion" in last.output.state.detail


def test_the_real_recordings_meet_their_targets():
    trial = Trial(["default"], needs.recordings(), scale=0)
    scores = [*real.pir_scores(trial), *real.grideye_scores(trial)]

    assert [score.met for score in scores if score.met is not None] == [True] * 7


def test_a_real_pir_s_spikes_do_not_stand_in_for_breathing_that_has_stopped():
    blocks = list(pir.read(needs.recordings("pir-analog") / "pir_timed.csv", ReadOptions()))
    times_s, counts = np.concatenate([b.times_s for b in blocks]), np.vstack([b.samples for b in blocks])
    empty = (times_s > 1445) & (times_s < 1700)
    times_s = times_s[empty] - 1445
    breaths = 200 * np.sin(np.pi / 2 * np.minimum(times_s, 100))
    rows = watch("pir", Block(times_s, counts[empty] + breaths[:, None], ["pir"]))

    assert 140 <= alarm_starts(rows, "no_breathing")[0] <= 155
    assert all("no_breathing" in row.alarms for row in rows[155:])


def test_the_rhythm_detector_on_real_wrists():
    cases, seizures = wrist.read_cases(needs.recordings("convulsion-wrist"))
    found = np.array([wrist.alarms(case) for case in cases])

    assert found[seizures].mean() >= 0.9
    assert found[~seizures].mean() <= 0.05


@both
def test_real_rhythms_drive_the_simulated_sensor(kind):
    cases, _ = wrist.read_cases(needs.recordings("convulsion-wrist"))

    def alarms(chosen, gets_up):
        return [wrist.drives_alarm(kind, np.random.default_rng(n), cases[n], gets_up) for n in chosen]

    # A PIR misses faint seizures, and one axis of a look-alike can pass for jerks: the manual has the shares.
    assert all(alarms((8, 9, 10), gets_up=False))
    assert np.mean(alarms(range(34, 137, 10), gets_up=True)) < 1 / 3
