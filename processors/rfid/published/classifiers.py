"""Detectors that learn the mean and spread of breathing windows, and have never seen an apnoea."""

from collections.abc import Callable

import numpy as np
import scipy

from processors.dsp.mixture import Mixture
from processors.processor import Floats
from processors.rfid.published.frame import Judge, Verdict
from processors.rfid.published.signals import RATE_HZ, Signals

Scorer = Callable[[Floats], float]
"""Of one standardised (mean, spread); below 0 is not breathing."""
Learner = Callable[[Floats], Scorer]

_WINDOW_S = 5
_OUTLIERS = 0.05  # the share of training windows that may fall outside


def _windows(values: Floats, window_s: int) -> Floats:
    parts = np.lib.stride_tricks.sliding_window_view(values, window_s * RATE_HZ)[:: RATE_HZ // 4]
    return np.column_stack((parts.mean(axis=1), parts.std(axis=1)))


def chi_square_p(spreads: Floats, usual: float, samples: int) -> Floats:
    """The chance of so small a standard deviation, if the true one is `usual` and the samples are independent."""
    chances: Floats = scipy.special.chdtr(samples - 1, samples * (spreads / max(usual, 1e-6)) ** 2)
    return chances


class ChiSquare:
    """A window is still if its spread is under the training's mean spread at the 95 % level.

    Neighbouring samples are far from independent, so many breathing windows fail; the run of 4 s does the work.
    """

    def __init__(self, training: Signals) -> None:
        self._usual = float(_windows(training.filtered_db(training.length_s - 1), _WINDOW_S)[:, 1].mean())

    def step(self, signals: Signals) -> Verdict:
        spreads = _windows(signals.filtered_db(_WINDOW_S), _WINDOW_S)[:, 1]
        chance = float(chi_square_p(spreads, self._usual, _WINDOW_S * RATE_HZ)[0])
        return Verdict([chance < _OUTLIERS], features={"p": chance})


class _Classifier:
    def __init__(self, training: Signals, learn: Learner, window_s: int, with_p: bool) -> None:
        values = training.filtered_db(training.length_s - 1)
        self._window_s = window_s
        self._usual = float(_windows(values, window_s)[:, 1].mean()) if with_p else None
        points = self._points(values)
        self._centre, self._scale = points.mean(axis=0), points.std(axis=0) + 1e-6
        self._score = learn((points - self._centre) / self._scale)

    def _points(self, values: Floats) -> Floats:
        points = _windows(values, self._window_s)
        if self._usual is None:
            return points
        return np.column_stack((points, chi_square_p(points[:, 1], self._usual, self._window_s * RATE_HZ)))

    def step(self, signals: Signals) -> Verdict:
        point = self._points(signals.filtered_db(self._window_s))[0]
        score = self._score((point - self._centre) / self._scale)
        return Verdict([score < 0], features={"score": score})


def classifier(learn: Learner, window_s: int = _WINDOW_S, with_p: bool = False) -> Callable[[Signals], Judge]:
    """`with_p` makes the chi-square test's p-value a third feature."""
    return lambda training: _Classifier(training, learn, window_s, with_p)


def _above_outliers(score: Scorer, points: Floats) -> Scorer:
    limit = float(np.quantile([score(point) for point in points], _OUTLIERS))
    return lambda point: score(point) - limit


def one_class_svm(points: Floats) -> Scorer:
    from sklearn.svm import OneClassSVM  # slow to import

    model = OneClassSVM(nu=_OUTLIERS, gamma=0.1).fit(points)
    return lambda point: float(model.decision_function(point[None])[0])


def least_squares(points: Floats) -> Scorer:
    """Quinn and Sugiyama's anomaly detector: a kernel regression towards 1, which falls to 0 away from the data."""

    def kernels(rows: Floats) -> Floats:
        closeness: Floats = np.exp(-((rows[:, None] - points) ** 2).sum(axis=2) / 8)
        return closeness

    basis = kernels(points)
    weights = np.linalg.solve(basis.T @ basis + 0.1 * np.eye(len(points)), basis.sum(axis=0))
    return lambda point: float(kernels(point[None])[0] @ weights) - 0.5


def elliptic_envelope(points: Floats) -> Scorer:
    """One Gaussian, fitted to the three quarters of the points that it fits best."""
    kept = points
    for _ in range(5):
        model = Mixture.fit(kept, 1, 1e-3)
        kept = points[model.likelihoods(points).argsort()[len(points) // 4 :]]
    return _above_outliers(lambda point: float(np.log(model.likelihoods(point[None])[0])), points)


def moving_average(points: Floats) -> Scorer:
    """The distance from the training average, both features weighing the same."""
    return _above_outliers(lambda point: -float(np.abs(point).mean()), points)


def synthetic_apnoea_svm(points: Floats) -> Scorer:
    """Invents still windows by mirroring the training ones; scores by Platt's probability of breathing, less 0.5."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import cross_val_predict
    from sklearn.svm import SVC

    means, spreads = points.T
    high = points[means > means.mean()]
    mirrored = np.column_stack((2 * means.min() - high[:, 0], 2 * spreads.mean() - high[:, 1]))
    rng, missing = np.random.default_rng(0), len(points) - len(high)
    extra = np.column_stack(
        (
            rng.normal(np.quantile(means, 0.05), means.std(), missing),
            rng.choice(spreads[spreads <= np.quantile(spreads, 0.1)], missing),
        )
    )
    rows, breathing = np.vstack((points, mirrored, extra)), np.arange(2 * len(points)) < len(points)
    margins = cross_val_predict(SVC(kernel="linear"), rows, breathing, cv=3, method="decision_function")
    platt, svm = (
        LogisticRegression().fit(margins[:, None], breathing),
        SVC(kernel="linear").fit(rows, breathing),
    )
    weights, offset = (
        platt.coef_[0, 0] * svm.coef_[0],
        platt.coef_[0, 0] * svm.intercept_[0] + platt.intercept_[0],
    )
    return lambda point: float(np.tanh((weights @ point + offset) / 2)) / 2
