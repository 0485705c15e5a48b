"""Trains the published ward method's occupancy SVM on simulated nights."""

import numpy as np
from sklearn.svm import SVC

from cellwatch.analysis import output
from cellwatch.analysis.seconds import seconds_of
from cellwatch.evaluation.fmcw.truth import Truth
from cellwatch.sensors.registration import Training
from cellwatch.simulator.fmcw.scenes import night
from cellwatch.simulator.seeds import generator
from processors.fmcw.published import Minutes
from processors.fmcw.published_minute import WINDOW_S, Minute
from processors.fmcw.published_model import DEGREE, GAMMA, OFFSET, Model, standardise
from schemas.errors import InputError

_PEOPLE, _NIGHT_S = 24, 1200


def train(training: Training, people: int = _PEOPLE) -> str:
    if training.recordings:
        raise InputError("the FMCW model trains on simulated data only; leave out --recordings")
    rows, empty, still_wanders_m = [], [], []
    for person in range(people):
        scene = night(generator("training", training.seed, person), _NIGHT_S)
        truth, minutes = Truth(scene), Minutes("music")
        for number, second in enumerate(seconds_of(scene.ward.blocks()), 1):
            minute, span = minutes.push(second), slice(number - WINDOW_S, number)
            if isinstance(minute, Minute) and (truth.out[span].all() or truth.in_bed[span].all()):
                rows.append(minute.features())
                empty.append(truth.out[span].all())
                if not empty[-1] and not (truth.moving[span] | truth.visited[span]).any():
                    still_wanders_m.append(minute.wander_m())
    features = np.array(rows)
    means, deviations = features.mean(axis=0), features.std(axis=0, ddof=1)
    machine = SVC(kernel="poly", degree=DEGREE, gamma=GAMMA, coef0=OFFSET, class_weight="balanced")
    machine.fit(standardise(features, means, deviations), empty)
    account = f"{len(rows)} minutes of {people} simulated people, seed {training.seed}"
    model = Model(
        trained_on=account,
        means=means.tolist(),
        deviations=deviations.tolist(),
        support_vectors=machine.support_vectors_.round(5).tolist(),
        weights=machine.dual_coef_[0].round(6).tolist(),
        bias=float(machine.intercept_[0]),
        still_wander_m=float(np.quantile(still_wanders_m, 0.9)),
    )
    output.save("--out", training.out, [model.model_dump_json().encode(), b"\n"])
    return f"Trained on {account}; written to {training.out}"
