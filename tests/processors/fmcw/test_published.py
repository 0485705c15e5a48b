from pathlib import Path

import numpy as np
import pytest

from cellwatch.analysis import offline
from cellwatch.sensors.registration import Training
from cellwatch.simulator.fmcw.scenes import Plot
from cellwatch.simulator.seeds import generator
from cellwatch.training import fmcw as training
from processors.dsp.arc import Arc
from processors.dsp.cfar import cfar_threshold
from processors.fmcw.methods import METHODS
from processors.fmcw.performance import Design
from processors.fmcw.published_model import load
from schemas.errors import InputError


@pytest.mark.parametrize("method", ["published", "published-beamformer", "published-torso"])
def test_each_minute_gets_a_state_an_angle_and_a_rate(method):
    scene = Plot(generator("showing", 1), "reversed").rest(62).leave(120).stage()
    rows = list(offline.analyze(scene.ward.blocks(), METHODS[method]))
    x_m, _, z_m = scene.patient.points(slice(0, 1))[0][0, :2].mean(axis=0)

    assert (rows[58].state, rows[59].state, rows[179].state) == ("unknown", "still", "empty")
    assert rows[59].output.features.values["angle_deg"] == pytest.approx(
        np.degrees(np.arctan(x_m / z_m)), abs=5
    )
    assert rows[59].breathing_bpm == pytest.approx(scene.patient.body.breathing_bpm(0, 60), rel=0.06)


def test_a_trained_model_loads_and_another_file_does_not(tmp_path):
    training.train(Training(0, tmp_path / "model.json"), people=2)

    assert len(load(tmp_path / "model.json").weights) > 1
    with pytest.raises(InputError, match="not a model from `cellwatch train --sensor fmcw`"):
        load(Path(__file__))


def test_the_calculator_gives_the_published_figures():
    figures = Design(1, 1, 221e6, 2.4e9, 48_000, 960, 512).performance()

    assert list(figures.values()) == pytest.approx([0.6787, 325.8, 0.0061, 1.56, 114.6], rel=0.005)


def test_cfar_keeps_its_false_alarm_rate_up_to_the_edges():
    noise = np.random.default_rng(0).exponential(7, (5000, 18))

    assert (noise > cfar_threshold(noise, (2, 2), (4, 8), 0.01)).mean() == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize("radians", [0.2, 1.5, 12])
def test_an_arc_gives_the_way_travelled_whatever_its_length_and_centre(radians):
    angles = radians / 2 * np.sin(np.arange(200) / 10)
    values = 40 - 7j + 3 * np.exp(1j * angles)

    assert np.abs(Arc.fit(values, 1e-6).steps(values)) == pytest.approx(np.abs(3 * np.diff(angles)), rel=0.01)


def test_no_circle_is_fitted_to_noise():
    assert Arc.fit(np.random.default_rng(0).normal(size=(200, 2)) @ (1, 1j), 0).radius == np.inf
