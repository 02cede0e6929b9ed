from dataclasses import replace

import numpy as np
import pytest

from iolab.estimators.games.shared.problem import GameProblem


@pytest.fixture
def population():
    """The counts that a sample of `size` markets has in expectation."""

    def build(dgp, play, size=1e6):
        problem = GameProblem.of(dgp.simulate(np.random.default_rng(0)))
        visits = size * play.steady_state[:, None]
        return replace(problem, visits=visits, active=visits * play.probabilities)

    return build


@pytest.fixture
def fit_counts(monkeypatch):
    """Fit an estimator to given counts in place of a sample's."""

    def fit(estimator, problem, seed=0):
        with monkeypatch.context() as patch:
            patch.setattr(GameProblem, "of", lambda sample: problem)
            estimate = estimator.fit(None, np.random.default_rng(seed))
        return np.array(list(estimate.values.values())), np.array(
            list(estimate.std_errors.values())
        )

    return fit
