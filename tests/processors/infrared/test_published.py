import numpy as np
import pytest

from cellwatch import sensors
from cellwatch.evaluation.infrared.runs import rows_of
from cellwatch.evaluation.measures import alarm_starts
from cellwatch.simulator.infrared.scenes import story_block
from processors.dsp.hmm import Chain, DiscreteHmm
from processors.infrared.published import model_file, pir_classes, vitals
from processors.infrared.published.networks import NETWORKS
from processors.processor import Setup
from schemas.errors import InputError


def wave(bpm, rate_hz):
    return np.sin(2 * np.pi * bpm / 60 * np.arange(60 * rate_hz) / rate_hz + 0.5)


def test_the_1_d_network_has_the_published_size():
    assert sum(np.prod(shape) for shape in NETWORKS["cnn-1d"].shapes.values()) == 12_883


@pytest.mark.parametrize("method", ["hmm", "cnn-1d", "cnn-2d"])
def test_the_shipped_pir_classifiers_tell_a_convulsion_from_sleep(method):
    def alarms(scene):
        blocks = [story_block("pir", scene, seed, 75) for seed in range(4)]
        return sum(bool(alarm_starts(rows_of("pir", method, [block]), "convulsion")) for block in blocks)

    assert alarms("convulsion") >= alarms("sleeper") + 2


def test_band_energy_takes_a_fast_wave_for_a_seizure_and_a_slow_one_for_none():
    weights = model_file.load(model_file.shipped("pir"), "pir", "band-energy", NETWORKS["band-energy"].shapes)
    noise = np.random.default_rng(0).normal(0, 0.05, pir_classes.WINDOW)
    inputs = [pir_classes.INPUTS["band-energy"](wave(bpm, 20)[: len(noise)] + noise) for bpm in (150, 40)]

    assert (pir_classes.classify("band-energy", weights, np.array(inputs)) == 0).tolist() == [True, False]


def test_the_shipped_difference_network_sees_shaking():
    rows = rows_of("thermopile", "difference-net", [story_block("thermopile", "convulsion", 1, 60)])
    shares = [row.output.features.values["convulsive_share"] for row in rows]

    assert shares[55] > shares[25] + 0.2


def test_the_quick_forward_pass_equals_the_plain_one():
    rng = np.random.default_rng(0)
    model = DiscreteHmm(Chain.sticky(3, 0.8), rng.dirichlet(np.ones(3), 3))
    symbols = rng.integers(0, 3, (2, pir_classes.WINDOW))

    assert model.log_likelihoods(symbols) == pytest.approx(
        [float(model.chain.forward(model.evidence(row))[1]) for row in symbols]
    )


@pytest.mark.parametrize("bpm", [50, 75, 130])
def test_the_pir_chains_count_beats_under_a_breathing_ten_times_as_large(bpm):
    trace = 10 * wave(15, 20) + wave(bpm, 20)

    assert vitals.pir_beats(trace) == pytest.approx(bpm, abs=2)
    assert vitals.pir_breathing(trace).bpm == pytest.approx(15, abs=0.2)


def test_haar_counts_ordinary_breathing_and_keeps_its_published_fault_with_fast_breathing():
    assert vitals.haar_breaths(2 + wave(14, 10)) == pytest.approx(14, abs=1)
    assert vitals.haar_breaths(2 + wave(26, 10)) < 21


def test_large_arrays_survive_being_stored_as_bytes(tmp_path):
    weights = np.random.default_rng(0).normal(size=(64, 32)) * np.logspace(-3, 1, 32)
    (tmp_path / "m").write_bytes(model_file.encode("pir", "a test", {"net": {"w": weights}}))
    loaded = model_file.load(tmp_path / "m", "pir", "net", {"w": (64, 32)})["w"]

    assert (np.abs(loaded - weights) <= np.abs(weights).max(axis=0) / 250).all()


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: None, "cannot be read"),
        (lambda path: path.write_text("{}"), "not a model"),
        (lambda path: path.write_bytes(model_file.shipped("pir").read_bytes()[:5000]), "not a model"),
        (lambda path: path.write_bytes(model_file.shipped("thermopile").read_bytes()), "not a model"),
        (lambda path: np.savez(path, version=2, sensor="pir"), "newer than this release"),
        (lambda path: path.write_bytes(model_file.encode("pir", "", {})), "cnn-1d/conv is missing"),
    ],
)
def test_a_wrong_model_file_is_refused(write, cause, tmp_path):
    write(tmp_path / "m.npz")
    with pytest.raises(InputError, match=cause):
        sensors.get("pir").method("cnn-1d")(Setup({"model": tmp_path / "m.npz"}))
