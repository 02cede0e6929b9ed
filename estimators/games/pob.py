"""The method of moments of Pakes, Ostrovsky and Berry (2007).

Continuation values come from one matrix inversion at the frequencies P, as in `pml`. Theta then
matches predicted to observed rates of entry and exit, summed over states:

    sum w(state) [active - Psi(theta, P)] = 0

The instruments w do not involve P, so errors in the values average out over states and do not
multiply each other, as they do in the pseudo-likelihood's score. The paper knows profits and
needs only the overall entry and exit rates. Profits are estimated here, so the rates are taken
at each market size, and w also holds firm dummies and the number of incumbent rivals. The moments
are weighted by the inverse of their variance at known P. The transition matrix is the one that P
implies, since a cross-section shows no moves between states.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.games.model import at, state_table
from iolab.estimators.base import Estimate
from iolab.estimators.games.npl import npl_steps
from iolab.estimators.games.shared.first_stage import AXES, BeliefEstimate, TwoStepGameEstimator
from iolab.estimators.games.shared.problem import GameProblem
from iolab.estimators.games.shared.variance import sequential_covariance


def rate_instruments(problem: GameProblem) -> Array:
    """(states, firms, moments): each firm; entrants and incumbents at each size; the rivals."""
    sizes, firms = len(problem.sizes), len(problem.firms)
    size, incumbent = state_table(sizes, firms)
    by_firm = np.broadcast_to(np.eye(firms), (*incumbent.shape, firms))
    by_size = np.eye(2 * sizes)[2 * size[:, None] + incumbent]
    return np.dstack([by_firm, by_size, incumbent.sum(axis=1, keepdims=True) - incumbent])


@dataclass(frozen=True)
class EntryExitMoments(TwoStepGameEstimator):
    """Matches rates of entry and exit (Pakes, Ostrovsky and Berry 2007)."""

    def second_step(self, problem: GameProblem, first: BeliefEstimate, rng: Generator) -> Estimate:
        start = next(npl_steps(problem, first.probabilities))
        shocks, beliefs = problem.game.shocks, start.beliefs
        instruments = rate_instruments(problem)
        weighted = instruments * problem.visits[:, :, None]
        variance = (start.fitted * (1 - start.fitted))[:, :, None]
        # Some rates are sums of others, and some have no observations.
        weight = np.linalg.pinv(np.tensordot(weighted * variance, instruments, AXES), 1e-10, True)

        def moments(theta: Array) -> tuple[Array, Array]:
            index = at(beliefs.regressors, theta)
            surprises = problem.active - problem.visits * shocks.probability(index)
            slopes = shocks.density(index)[:, :, None] * beliefs.regressors[:, :, :-1]
            return np.tensordot(instruments, surprises, AXES), -np.tensordot(weighted, slopes, AXES)

        def criterion(theta: Array) -> tuple[float, Array, Array]:
            total, slope = moments(theta)
            return total @ weight @ total / 2, slope.T @ weight @ total, slope.T @ weight @ slope

        found = problem.minimize(criterion, beliefs.regressors, start.theta, tolerance=1e-10)
        combined = instruments @ weight @ moments(found.x)[1]
        covariance = sequential_covariance(problem, beliefs, found.x, first, instruments=combined)
        return problem.report(found.x, covariance, beliefs.best_response(found.x))
