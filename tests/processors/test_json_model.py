import json
import math

import pytest

from cellwatch.sensors.registration import Training
from cellwatch.training import doppler as training
from processors.doppler import published_model as doppler
from processors.fmcw import published_model as fmcw
from schemas.errors import InputError


@pytest.mark.parametrize("number", [math.nan, math.inf])
def test_a_model_with_a_number_that_is_not_finite_is_refused(tmp_path, number):
    radar, ward = (json.loads(module.SHIPPED.read_text()) for module in (doppler, fmcw))
    radar["channels"][1]["held_breath"][2] = ward["support_vectors"][0][0] = number

    for module, model in ((doppler, radar), (fmcw, ward)):
        (tmp_path / "model.json").write_text(json.dumps(model))
        with pytest.raises(InputError, match=r"model\.json.*finite"):
            module.load(tmp_path / "model.json")


def test_a_model_that_cannot_be_written_is_a_clear_error(tmp_path):
    with pytest.raises(InputError, match="--out"):
        training.train(Training(0, tmp_path / "gone" / "model.json"), people=1)
