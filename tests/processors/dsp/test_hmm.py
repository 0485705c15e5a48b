from itertools import pairwise, product

import numpy as np
import pytest
from scipy.stats import norm

from processors.dsp.hmm import Chain, DiscreteHmm, GaussianHmm

CHAIN = Chain(np.array([0.7, 0.3]), np.array([[0.9, 0.1], [0.25, 0.75]]))
MODEL = GaussianHmm(CHAIN, np.array([[0.0], [3.0]]), np.array([[1.0], [0.25]]))
ROWS = np.array([[0.2], [2.1], [3.3], [1.7], [-0.4], [2.0]])


def chance_of(path):
    steps = np.prod([CHAIN.transitions[a, b] for a, b in pairwise(path)])
    seen = norm.pdf(ROWS[:, 0], MODEL.means[list(path), 0], MODEL.variances[list(path), 0] ** 0.5)
    return CHAIN.start[path[0]] * steps * seen.prod()


def walk(rng, length):
    path = [0]
    for draw in rng.random(length - 1):
        path.append(int(draw > CHAIN.transitions[path[-1], 0]))
    return np.array(path)


def test_likelihood_and_belief_agree_with_trying_every_path():
    chances = {path: chance_of(path) for path in product((0, 1), repeat=len(ROWS))}
    total, belief = sum(chances.values()), None
    for row in ROWS:
        belief = MODEL.filter(belief, row)

    assert CHAIN.forward(MODEL.evidence(ROWS))[1] == pytest.approx(np.log(total))
    assert belief[1] == pytest.approx(sum(p for path, p in chances.items() if path[-1]) / total)


def test_a_forbidden_step_is_never_learned_and_a_wild_value_breaks_nothing():
    one_way = Chain(CHAIN.start, np.array([[0.9, 0.1], [0.0, 1.0]]))

    assert one_way.reestimate([MODEL.evidence(ROWS)])[0].transitions[1, 0] == 0
    assert np.isfinite(CHAIN.forward(MODEL.evidence(np.array([[0.0], [1e6], [0.0]])))[1])


def test_fitting_recovers_the_model_from_sequences_of_unequal_length():
    rng = np.random.default_rng(1)
    paths = [walk(rng, 150 + n % 2) for n in range(30)]
    fitted = GaussianHmm.fit([rng.normal(MODEL.means[p], MODEL.variances[p] ** 0.5) for p in paths], 2)

    assert fitted.means == pytest.approx(MODEL.means, abs=0.06)
    assert fitted.variances == pytest.approx(MODEL.variances, rel=0.1)
    assert fitted.chain.transitions == pytest.approx(CHAIN.transitions, abs=0.03)


def test_fitting_symbols_recovers_their_chances():
    rng = np.random.default_rng(2)
    sequences = [(rng.random(150) < np.array([0.05, 0.9])[walk(rng, 150)]).astype(int) for _ in range(40)]
    fitted = DiscreteHmm(Chain.sticky(2), np.array([[0.7, 0.3], [0.3, 0.7]])).refit(sequences, 30)

    assert fitted.emissions[:, 1] == pytest.approx([0.05, 0.9], abs=0.03)
