import numpy as np
import pytest

from iolab.estimators.games.shared.problem import read_game


@pytest.fixture
def population():
    """The counts that a sample of `size` markets has in expectation."""

    def build(dgp, play, size=1e6):
        problem = read_game(dgp.simulate(np.random.default_rng(0)))
        visits = size * play.steady_state.repeat(play.game.players)
        return problem.with_counts(visits[:, None] * play.policy)

    return build


@pytest.fixture
def fit_counts():
    """An estimator's values and errors on given counts, in place of a sample's."""

    def fit(estimator, problem, seed=0):
        estimate = estimator.estimate(problem, np.random.default_rng(seed))
        assert not estimate.status, estimate.message
        return tuple(np.array(list(e.values())) for e in (estimate.values, estimate.std_errors))

    return fit
