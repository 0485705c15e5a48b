"""Trains the published Doppler methods on the simulated study protocol."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier

from cellwatch.analysis import output
from cellwatch.analysis.seconds import seconds_of
from cellwatch.evaluation.doppler.study import frame_truth
from cellwatch.sensors.registration import Training
from cellwatch.simulator.doppler.scenes import Scene, study_scenes
from cellwatch.simulator.seeds import generator
from processors.doppler.published_features import FRAME_S, RATE_HZ, STATISTICS, ChannelFeatures, FrontEnd
from processors.doppler.published_first_phase import band_statistics
from processors.doppler.published_model import ChannelModel, Levels, Model, Tree
from processors.processor import Floats
from schemas.errors import InputError
from schemas.records import SECOND_US, Activity

_PEOPLE = 20  # as in the published laboratory study


def train(training: Training, people: int = _PEOPLE) -> str:
    if training.recordings:
        raise InputError("the Doppler model trains on simulated data only; leave out --recordings")
    scenes = (
        scene
        for person in range(people)
        for scene in study_scenes(generator("training", training.seed, person))
    )
    frames = [frame for scene in scenes for frame in _frames(scene)]
    states = np.array([state for state, _ in frames])
    low, high = (_fit([features[channel] for _, features in frames], states) for channel in (0, 1))
    account = f"{len(frames)} frames of {people} simulated people, seed {training.seed}"
    model = Model(trained_on=account, channels=(low, high))
    output.save("--out", training.out, [model.model_dump_json().encode(), b"\n"])
    return f"Trained on {account}; written to {training.out}"


def _frames(scene: Scene) -> Iterator[tuple[Activity, list[ChannelFeatures]]]:
    front_end = FrontEnd()
    for second in seconds_of([scene.block]):
        front_end.push(second)
        end_s = second.end_us // SECOND_US
        if front_end.ready and end_s % FRAME_S == 0 and (state := frame_truth(scene, end_s)):
            yield state, front_end.features()


def _fit(frames: list[ChannelFeatures], states: NDArray[np.str_]) -> ChannelModel:
    deviation, cwt, swt = (
        np.array([getattr(frame, name) for frame in frames]) for name in ("deviation", "cwt", "swt")
    )
    at_rest, concern = states != "motion", states == "concern"
    svm = LinearSVC(class_weight="balanced", dual=False).fit(cwt[at_rest], concern[at_rest])
    cart = (
        DecisionTreeClassifier(max_depth=3, class_weight="balanced", random_state=0)
        .fit(swt[at_rest], ~concern[at_rest])
        .tree_
    )
    nodes = [
        (max(int(feature), 0), _short(threshold), int(left), int(right if left != -1 else value.argmax()))
        for feature, threshold, left, right, value in zip(
            cart.feature, cart.threshold, cart.children_left, cart.children_right, cart.value, strict=True
        )
    ]
    variances = np.array(
        [
            [frame.bands[band][-FRAME_S * RATE_HZ :].var() for band in ("breathing", "heart")]
            for frame in frames
        ]
    )
    statistics = np.array([band_statistics(frame.samples) for frame in frames])
    return ChannelModel.model_validate(
        {
            "motion_above": [_motion_threshold(band[at_rest]) for band in deviation.T],
            "held_breath": [_short(weight) for weight in (*svm.coef_[0], svm.intercept_[0])],
            "still": Tree.model_validate({"nodes": nodes}),
            "variance_floor": [
                _short(floor) for floor in np.quantile(variances[states == "still"], 0.01, axis=0)
            ],
            "first_phase": [fit_levels(band, states) for band in statistics.swapaxes(0, 1)],
        }
    )


def fit_levels(statistics: Floats, states: NDArray[np.str_]) -> Levels:
    """The feature that weighs most in the first principal component, cut between four k-means centres.

    `statistics` has a row for each frame. A range stands for the state that has the largest share of its frames there.
    """
    column = int(np.abs(PCA(1, svd_solver="full").fit(scale(statistics)).components_[0]).argmax())
    values = statistics[:, column]
    centres = np.sort(KMeans(4, n_init=10, random_state=0).fit(values[:, None]).cluster_centers_[:, 0])
    thresholds = [_short(middle) for middle in (centres[1:] + centres[:-1]) / 2]
    ranges, names = np.digitize(values, thresholds), sorted(set(states.tolist()))
    shares = np.array([[np.mean(ranges[states == name] == place) for name in names] for place in range(4)])
    return Levels.model_validate(
        {
            "feature": STATISTICS[column],
            "thresholds": thresholds,
            "states": [names[best] for best in shares.argmax(axis=1)],
        }
    )


def _motion_threshold(at_rest: Floats) -> float:
    """Any of three bands can call motion, so each may be wrong only rarely."""
    return _short(np.quantile(at_rest, 0.98))


def _short(value: float) -> float:
    """Few enough digits that the same seed gives the same file on any machine."""
    return float(f"{value:.4g}")
