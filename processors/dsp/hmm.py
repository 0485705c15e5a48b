"""Small hidden Markov models on plain arrays. Time runs along the first axis, and states along the last."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processors.processor import Floats

Indices = NDArray[np.intp]

_LEAST_CHANCE = 1e-6  # what training never saw is unlikely, not impossible
_TINY = 1e-300


@dataclass(frozen=True)
class Chain:
    """The hidden part. `evidence` is always the log-likelihood of each step's observation under each state."""

    start: Floats
    transitions: Floats
    """From the row's state to the column's. A zero forbids the step, in training too."""

    @classmethod
    def sticky(cls, states: int, stay: float = 0.9) -> "Chain":
        transitions = np.full((states, states), (1 - stay) / max(states - 1, 1))
        np.fill_diagonal(transitions, stay if states > 1 else 1)
        return cls(np.full(states, 1 / states), transitions)

    def step(self, belief: Floats | None, evidence: Floats) -> tuple[Floats, Floats]:
        """One step of forward filtering: the new belief, and the observation's log-likelihood given the past.

        `belief` is None at first. Leading axes are independent sequences.
        """
        prior = self.start if belief is None else belief @ self.transitions
        joint = np.log(prior + _TINY) + evidence
        top = joint.max(axis=-1, keepdims=True)
        weights = np.exp(joint - top)
        total = weights.sum(axis=-1, keepdims=True)
        return weights / total, (top + np.log(total))[..., 0]

    def forward(self, evidence: Floats) -> tuple[Floats, Floats]:
        """Each step's belief from the past alone, and the whole sequence's log-likelihood."""
        beliefs, belief, total = np.empty_like(evidence), None, np.zeros(evidence.shape[1:-1])
        for place, row in enumerate(evidence):
            belief, gained = self.step(belief, row)
            beliefs[place] = belief
            total += gained
        return beliefs, total

    def reestimate(self, evidences: Sequence[Floats]) -> tuple["Chain", Floats]:
        """One round of Baum-Welch: the better chain, and each state's share in every step of all sequences."""
        starts, moves = np.zeros_like(self.start), np.zeros_like(self.transitions)
        shares: dict[int, Floats] = {}
        for length in {len(evidence) for evidence in evidences}:  # those of one length run side by side
            alike = [n for n, evidence in enumerate(evidences) if len(evidence) == length]
            beliefs = self.forward(np.stack([evidences[n] for n in alike], axis=1))[0]
            for place in range(length - 2, -1, -1):
                surprise = beliefs[place + 1] / (beliefs[place] @ self.transitions + _TINY)
                moves += self.transitions * (beliefs[place].T @ surprise)
                beliefs[place] *= surprise @ self.transitions.T
            starts += beliefs[0].sum(axis=0)
            shares |= {n: beliefs[:, column] for column, n in enumerate(alike)}
        chain = Chain(_chances(starts, self.start > 0), _chances(moves, self.transitions > 0))
        return chain, np.concatenate([shares[n] for n in range(len(evidences))])


@dataclass(frozen=True)
class GaussianHmm:
    """Each state emits independent normal features. A sequence has a row for each step, a column for each feature."""

    chain: Chain
    means: Floats
    variances: Floats

    @classmethod
    def fit(cls, sequences: Sequence[Floats], states: int, rounds: int = 15) -> "GaussianHmm":
        """Needs no seed: the states start as equal slices of the first feature's range of ranks, lowest first."""
        rows = np.concatenate(sequences)
        if len(rows) < states or not np.isfinite(rows).all():
            raise ValueError(f"{states} states need at least as many rows, all of them finite")
        slices = np.array_split(rows[rows[:, 0].argsort(kind="stable")], states)
        means = np.array([part.mean(axis=0) for part in slices])
        variances = np.array([part.var(axis=0) for part in slices]) + _least_variance(rows)
        return cls(Chain.sticky(states), means, variances).refit(sequences, rounds)

    def refit(self, sequences: Sequence[Floats], rounds: int = 15) -> "GaussianHmm":
        """Baum-Welch, starting from this model."""
        model, rows = self, np.concatenate(sequences)
        for _ in range(rounds):
            chain, shares = model.chain.reestimate([model.evidence(s) for s in sequences if len(s)])
            shares = (shares + 1e-12) / (shares + 1e-12).sum(axis=0)
            means = shares.T @ rows
            variances = np.einsum("ts,tsf->sf", shares, (rows[:, None] - means) ** 2)
            model = GaussianHmm(chain, means, np.maximum(variances, _least_variance(rows)))
        return model

    def evidence(self, rows: Floats) -> Floats:
        misfit = (rows[..., None, :] - self.means) ** 2 / self.variances + np.log(2 * np.pi * self.variances)
        evidence: Floats = -0.5 * misfit.sum(axis=-1)
        return evidence

    def filter(self, belief: Floats | None, row: Floats) -> Floats:
        """The chance of each state after one more row; `belief` is the previous result, or None."""
        return self.chain.step(belief, self.evidence(row))[0]


@dataclass(frozen=True)
class DiscreteHmm:
    chain: Chain
    emissions: Floats
    """A row for each state, a column for each symbol."""

    def refit(self, sequences: Sequence[Indices], rounds: int = 15) -> "DiscreteHmm":
        """Baum-Welch, starting from this model."""
        model, seen = self, np.eye(self.emissions.shape[1])[np.concatenate(sequences)]
        for _ in range(rounds):
            chain, shares = model.chain.reestimate([model.evidence(s) for s in sequences if len(s)])
            model = DiscreteHmm(chain, _chances(shares.T @ seen, self.emissions > 0))
        return model

    def evidence(self, symbols: Indices) -> Floats:
        evidence: Floats = np.log(self.emissions + _TINY).T[symbols]
        return evidence

    def log_likelihoods(self, symbols: Indices) -> Floats:
        """One for each row of `symbols`.

        The forward pass is a product of a matrix for each symbol. Taken in pairs, 1000 steps need ten rounds.
        """
        chances = self.emissions.T[symbols].astype(float)
        steps = self.chain.transitions * chances[:, 1:, None, :]
        total = np.zeros(len(symbols))
        while steps.shape[1] > 1:
            even = steps.shape[1] // 2 * 2
            steps = np.concatenate((steps[:, 0:even:2] @ steps[:, 1:even:2], steps[:, even:]), axis=1)
            sizes = steps.max(axis=(2, 3), keepdims=True)
            steps, total = steps / sizes, total + np.log(sizes).sum(axis=(1, 2, 3))
        return np.asarray(
            total + np.log(np.einsum("bi,bij->b", self.chain.start * chances[:, 0], steps[:, 0]))
        )


def _chances(counts: Floats, allowed: NDArray[np.bool_]) -> Floats:
    floored = np.maximum(counts / (counts.sum(axis=-1, keepdims=True) + _TINY), _LEAST_CHANCE) * allowed
    chances: Floats = floored / floored.sum(axis=-1, keepdims=True)
    return chances


def _least_variance(rows: Floats) -> Floats:
    """Keeps a state from collapsing onto one repeated value."""
    least: Floats = 1e-4 * rows.var(axis=0) + 1e-12
    return least
