import pytest

from cellwatch.evaluation.camera import real, simulated
from cellwatch.evaluation.scores import Trial
from tests import needs
from tests.camera import needs_video


@needs_video
def test_default_meets_its_targets_on_the_real_recordings():
    scores = list(real.scores(Trial(["default"], needs.recordings("rppg-ubfc").parent, processes=1)))

    assert [score.met for score in scores if score.met is not None] == [True] * 6


@pytest.mark.slow
def test_the_simulated_study_scores_every_skin_tone_and_raises_no_alarm():
    scores = list(simulated.scores(Trial(["default"], None, scale=0.01, processes=1)))
    verdicts = {score.measure: score.met for score in scores}

    assert len({score.source for score in scores if "skin tone" in score.source}) == 6
    assert verdicts["heart period, r"]
    assert verdicts["false life alarms"]
