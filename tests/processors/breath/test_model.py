import json
from dataclasses import replace

import numpy as np
import pytest

from cellwatch.analysis.offline import analyze, analyze_all
from cellwatch.simulator.doppler.radar import Radar
from cellwatch.simulator.doppler.scenes import stage, story_block
from cellwatch.simulator.script import Act
from cellwatch.simulator.seeds import generator
from cellwatch.training.breath.examples import trace_of
from ingest.files.recording import to_frames
from ingest.framer import Framer
from processors.agents.stages import CellPlan, SensorPlan, SensorStage
from processors.breath import features, network
from processors.breath.trace import Trace
from processors.doppler.methods import METHODS
from processors.track import Track
from schemas.errors import InputError
from schemas.records import State
from tests.live import cellwatch

SCENES = ["arrest", "sleeper", "pacer", "empty", "hanging"]
DEFAULT = METHODS["default"]


def blocks():
    return [story_block(scene, seed, 100, ("two-gain", "iq")[seed % 2]) for seed, scene in enumerate(SCENES)]


def test_a_cells_results_do_not_depend_on_the_others_in_its_batch():
    for block, batched in zip(blocks(), analyze_all([[block] for block in blocks()], DEFAULT), strict=True):
        single = list(analyze([block], DEFAULT))

        assert [(row.state, row.alarms) for row in batched] == [(row.state, row.alarms) for row in single]
        assert [row.breathing_bpm or 0 for row in batched] == pytest.approx(
            [row.breathing_bpm or 0 for row in single], abs=1e-3
        )


def test_a_fault_stays_with_its_own_sensor_in_a_batch_of_mixed_radars():
    whole = [story_block("sleeper", 1, 30, output) for output in ("iq", "iq", "single", "iq", "two-gain")]
    holed = whole[1].samples.astype(float)
    holed[::9, 1], holed[4::9, 0] = np.nan, -np.inf
    whole[1], whole[3] = replace(whole[1], samples=holed), replace(whole[3], samples=0 * whole[3].samples)

    batched = analyze_all([[block] for block in whole], DEFAULT)

    assert [rows[-1].output.state.health for rows in batched] == ["ok", "ok", "ok", "fault", "ok"]


def test_a_worker_takes_a_fetch_together_and_a_bad_frame_costs_only_itself():
    plan = CellPlan("standard", {"wall": SensorPlan("doppler", "default", DEFAULT, {})})
    frames = [
        list(to_frames([block], Framer(scene, "wall", "doppler"), 0, 3))
        for scene, block in zip(SCENES, blocks(), strict=True)
    ]
    fetch = [
        replace(frames[0][0], cell="unknown"),
        *(frame for each in zip(*frames, strict=True) for frame in each),
    ]

    refused, *results = SensorStage(dict.fromkeys(SCENES, plan), {}).handle_all(fetch, 0, lambda _: None)

    assert isinstance(refused, ValueError)
    states = [record for result in results for record in result if isinstance(record, State)]
    for scene, block in zip(SCENES, blocks(), strict=True):
        assert [s.state for s in states if s.cell == scene] == [
            row.state for row in analyze([block], DEFAULT)
        ]


def test_one_channel_gives_the_model_what_i_and_q_would_with_q_standing_still():
    scene = stage(generator("showing", 1), [Act("rest", 40), Act("shift", 5), Act("hold", 20)])
    steps, blur = trace_of(scene, 60)
    one, two = features.start(1, is_iq=False), features.start(1, is_iq=True)

    for row, fuzz in zip(steps.real[:, None], blur[:, None], strict=True):
        cheap, full = features.step(one, Trace(row, fuzz)), features.step(two, Trace(row + 0j, fuzz))
        assert cheap == pytest.approx(full, abs=1e-4)


@pytest.mark.parametrize(("rewire", "signs"), [(np.negative, (-1, -1, 1)), (np.conjugate, (1, -1, -1))])
def test_another_wiring_changes_only_the_signs_of_the_waves(rewire, signs):
    rng = generator("showing", 2)
    steps, blur = trace_of(stage(rng, [Act("rest", 255)], radar=Radar.random(rng, "iq")), 250)
    state = features.start(2, is_iq=True)

    for row, fuzz in zip(steps, blur, strict=True):
        usual, other = features.step(state, Trace(np.array([row, rewire(row)]), np.array([fuzz, fuzz])))
    usual[features.WAVES] *= np.array(signs)[:, None]

    assert other == pytest.approx(usual, abs=1e-4)


def test_a_restart_in_an_arrest_claims_no_breath():
    frames, first = (
        list(to_frames([story_block("arrest", 6, 200)], Framer("A", "s", "doppler"), 0, 1)),
        Track(DEFAULT, {}),
    )
    for frame in frames[:100]:
        first.push(frame)
    second = Track(DEFAULT, {}, json.loads(json.dumps(first.memory())))
    states = [output.state for frame in frames[100:] for output in second.push(frame)]

    assert ({state.last_breath_us for state in states}, states[-1].state) == ({None}, "concern")


@pytest.mark.parametrize(
    "spoil", [lambda x: x * 1e30, lambda x: x * 1e-30, lambda x: np.sign(x - x.mean(axis=0))]
)
def test_absurd_scales_give_finite_readings(spoil):
    block = story_block("sleeper", 1, 40, "iq")
    rows = list(analyze([replace(block, samples=spoil(block.samples))], DEFAULT))

    assert len(rows) == 40
    assert np.isfinite([value for row in rows for value in row.output.features.values.values()]).all()


@pytest.mark.slow
def test_training_writes_a_model_that_analyze_takes(tmp_path):
    pytest.importorskip("jax", reason="needs the train extra")
    model, recording = tmp_path / "breath.npz", tmp_path / "sleeper.csv"
    trained = cellwatch("train", "--method", "default", "--scale", 0.002, "--out", model)
    cellwatch("simulate", "sleeper", "--duration", 30, "--out", recording)
    rows = [
        cellwatch("analyze", recording, "--sensor", "doppler", "--format", "jsonl", *own).stdout
        for own in ([], ["--model", model])
    ]

    assert "simulated scenes" in trained.stdout, trained.stderr
    assert [len(text.splitlines()) for text in rows] == [30, 30]
    assert rows[0] != rows[1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "later release"),
        ({"out": np.zeros((3, 3))}, "not a model"),
        ({"out_bias": np.full(19, np.nan)}, "not a model"),
    ],
)
def test_a_wrong_model_file_is_refused(tmp_path, change, cause):
    np.savez(tmp_path / "model.npz", **dict(np.load(network.SHIPPED)) | change)

    with pytest.raises(InputError, match=cause):
        network.load(tmp_path / "model.npz")
