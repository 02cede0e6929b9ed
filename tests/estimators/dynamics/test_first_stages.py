"""The smoothers converge to hazards that no model of the chapter produces."""

import numpy as np
import pytest

from iolab.dgp.dynamics.bus import bus_model
from iolab.estimators.dynamics.single_agent import PseudoLikelihood
from iolab.estimators.markov.shared.problem import Problem

X = np.linspace(0, 1, 60)
BUMPS = np.exp(-(((X - 0.25) / 0.15) ** 2)) + np.exp(-(((X - 0.75) / 0.15) ** 2))
DESIGNS = {  # the states' frequencies, and the hazard
    "bimodal": (0.1 + BUMPS[::-1], 0.1 + 0.6 * BUMPS),
    "skewed": (np.exp(-3 * X), 0.05 + 12 * X * np.exp(-6 * X)),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("method", ["kernel", "sieve"])
def test_the_error_vanishes(rng, method, design):
    (density, hazard), model = DESIGNS[design], bus_model(len(X), np.array([0.5, 0.5]), 0.9)
    shares, (states, choices) = density / density.sum(), np.indices((len(X), 2)).reshape(2, -1)

    def error(size):
        visits = rng.multinomial(size, shares)
        replaced = rng.binomial(visits, hazard)
        counts = np.column_stack([visits - replaced, replaced]).ravel()
        problem = Problem(model, states, choices, weights=counts)
        fitted = PseudoLikelihood(first_stage=method).first(problem).probabilities[:, 1]
        return np.sqrt(shares @ (fitted - hazard) ** 2)

    small, middle, large = map(error, (10**3, 10**6, 10**9))
    assert middle < small / 3 and large < middle / 3 and large < 5e-4
