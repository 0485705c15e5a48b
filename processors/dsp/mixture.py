"""Small Gaussian mixtures, fitted without chance. scikit-learn's take twenty times as long on a few dozen rows."""

from dataclasses import dataclass

import numpy as np

from processors.processor import Floats


@dataclass(frozen=True)
class Mixture:
    weights: Floats
    means: Floats
    covariances: Floats

    @classmethod
    def fit(cls, rows: Floats, components: int, least_variance: float, rounds: int = 8) -> "Mixture":
        """Expectation-maximisation with full covariances, from equal slices of the first column's ranks."""
        shares = np.eye(components)[rows[:, 0].argsort(kind="stable").argsort() * components // len(rows)].T
        for _ in range(rounds if components > 1 else 1):
            totals = shares.sum(axis=1) + 1e-12
            means = shares @ rows / totals[:, None]
            apart = rows - means[:, None]
            spreads = (apart * shares[..., None]).transpose(0, 2, 1) @ apart / totals[:, None, None]
            mixture = cls(totals / len(rows), means, spreads + least_variance * np.eye(rows.shape[1]))
            shares = mixture._densities(rows)
            shares /= shares.sum(axis=0)
        return mixture

    def likelihoods(self, rows: Floats) -> Floats:
        likelihoods: Floats = self._densities(rows).sum(axis=0)
        return likelihoods

    def bic(self, rows: Floats) -> float:
        """The Bayesian information criterion: the lower, the better."""
        count, width = self.means.shape
        parameters = count * (1 + width + width * (width + 1) // 2) - 1
        return float(parameters * np.log(len(rows)) - 2 * np.log(self.likelihoods(rows)).sum())

    def _densities(self, rows: Floats) -> Floats:
        apart = rows - self.means[:, None]
        distances = (apart @ np.linalg.inv(self.covariances) * apart).sum(axis=2)
        scales = self.weights / np.sqrt(np.linalg.det(2 * np.pi * self.covariances))
        densities: Floats = scales[:, None] * np.exp(-distances / 2) + 1e-300
        return densities
