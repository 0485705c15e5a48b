import json
from dataclasses import replace
from statistics import mode

import numpy as np
import pytest

from cellwatch.analysis.offline import analyze
from cellwatch.simulator.doppler.scenes import story_block
from cellwatch.training.doppler import fit_levels
from processors.doppler.methods import METHODS
from processors.doppler.published_features import STATISTICS
from processors.doppler.published_model import SHIPPED
from processors.processor import Setup
from schemas.errors import InputError


@pytest.mark.parametrize(("scene", "state"), [("empty", "concern"), ("pacer", "motion")])
def test_an_empty_room_and_a_pacer_are_told_apart(scene, state):
    rows = list(analyze([story_block(scene, 1, 45)], METHODS["first-phase"]))

    assert mode(row.state for row in rows[35:]) == state


def test_a_sleeper_is_still_once_the_echo_is_as_strong_as_the_thresholds_want():
    """As for any input that is not the RCR's own, the gain is set by the first half minute."""
    block = story_block("sleeper", 1, 45)
    rows = list(
        analyze([replace(block, samples=block.samples[:, 1:], channels=["signal"])], METHODS["first-phase"])
    )

    assert mode(row.state for row in rows[35:]) == "still"


def test_pca_finds_the_cleanest_of_the_features_that_move_together_and_k_means_its_gaps():
    rng = np.random.default_rng(0)
    level, states = np.repeat([0, 2, 4, 8], 100), np.repeat(["concern", "still", "still", "motion"], 100)
    statistics = rng.normal(0, 1, (400, len(STATISTICS)))
    statistics[:, 0] *= 100  # large, and tells nothing
    statistics[:, 1:4] += level[:, None]
    statistics[:, 4] = level + rng.normal(0, 0.1, 400)
    levels = fit_levels(statistics, states)

    assert (levels.feature, levels.states) == ("area", ("concern", "still", "still", "motion"))
    assert levels.thresholds == pytest.approx((1, 3, 6), abs=0.05)


def test_a_model_without_the_first_phase_still_serves_the_published_method(tmp_path):
    model, setup = json.loads(SHIPPED.read_text()), Setup({"model": tmp_path / "model.json"})
    for channel in model["channels"]:
        del channel["first_phase"]
    (tmp_path / "model.json").write_text(json.dumps(model))

    assert METHODS["published"](setup).memory()["count"] == 0
    with pytest.raises(InputError, match="cellwatch train"):
        METHODS["first-phase"](setup)
