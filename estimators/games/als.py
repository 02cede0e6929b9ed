"""Efficient asymptotic least squares (Pesendorfer and Schmidt-Dengler 2008).

    theta = argmin r'W r,      r = P - Psi(theta, P),      W = [(I - J) S (I - J)']^-1

P holds the frequencies, S is their variance and J the best response's Jacobian. W is taken at
the two-step pseudo-likelihood estimate and its fitted probabilities. The estimator is
asymptotically maximum likelihood. S^-1 is proportional to the visits, so a state never visited
gets no weight.

Where J has an eigenvalue near 1, W rests on one combination of residuals that seems to have no
noise. Which one it is depends on the noise in J, and the efficient standard errors are far too
small. A ridge adds `ridge` S / sqrt(observations) before inverting. That vanishes, but more slowly
than the noise does, and the standard errors are then the sandwich for the W in use.
"""

from dataclasses import dataclass, field
from math import inf
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.games.linearisation import Linearisation
from iolab.dgp.games.model import Play, at
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.games.npl import npl_steps
from iolab.estimators.games.shared.first_stage import AXES, BeliefEstimate, TwoStepGameEstimator
from iolab.estimators.games.shared.iteration import Step
from iolab.estimators.games.shared.problem import GameProblem
from iolab.estimators.games.shared.variance import equilibrium_report, sequential_covariance


def ridged_weight(problem: GameProblem, linear: Linearisation, ridge: float) -> Array:
    """W as a square matrix over states and firms."""
    chances, density = linear.play.probabilities, linear.density.ravel()
    spread = np.sqrt(chances * (1 - chances) / np.maximum(problem.visits, 1e-6)).ravel()
    # S^-1/2 (I - J) S^1/2, where J = f K and `matrix` is K f.
    scaled = np.eye(linear.size) - (density / spread)[:, None] * linear.matrix * (spread / density)
    variance = scaled @ scaled.T + ridge / np.sqrt(problem.visits.sum()) * np.eye(linear.size)
    return np.linalg.inv(variance) / np.outer(spread, spread)


def weighted_fit(
    problem: GameProblem, first: BeliefEstimate, start: Step, weight: Array
) -> Estimate:
    """Least squares under any W, with the standard errors of a two-step estimator."""
    shocks, beliefs = problem.game.shocks, start.beliefs

    def residuals(theta: Array) -> tuple[Array, Array]:
        index = at(beliefs.regressors, theta)
        slopes = -shocks.density(index)[:, :, None] * beliefs.regressors[:, :, :-1]
        gaps = first.probabilities - shocks.probability(index)
        return gaps.ravel(), slopes.reshape(index.size, -1)

    def criterion(theta: Array) -> tuple[float, Array, Array]:
        gaps, slopes = residuals(theta)
        pulled = weight @ slopes
        return gaps @ weight @ gaps / 2, gaps @ pulled, slopes.T @ pulled

    found = problem.minimize(criterion, beliefs.regressors, start.theta, tolerance=1e-4)
    pulled = (weight @ residuals(found.x)[1]).reshape(*problem.game.shape, -1)
    instruments = pulled / np.maximum(problem.visits, 1)[:, :, None]
    covariance = sequential_covariance(problem, beliefs, found.x, first, instruments=instruments)
    fitted = beliefs.best_response(found.x)
    return problem.report(found.x, covariance, fitted, distance=2 * found.value)


@dataclass(frozen=True)
class AsymptoticLeastSquares(TwoStepGameEstimator):
    """Efficient distance between beliefs and best responses (Pesendorfer and Schmidt-Dengler)."""

    # The weights are those of frequencies, so no other first stage will do.
    first_stage: Literal["frequency"] = field(default="frequency", kw_only=True)
    ridge: float = option(
        0.0, "added to the residuals' variance, with sandwich errors; 0 is the paper's", (0, inf)
    )

    def second_step(self, problem: GameProblem, first: BeliefEstimate, rng: Generator) -> Estimate:
        shocks, observed = problem.game.shocks, first.probabilities
        start = next(npl_steps(problem, observed))
        regressors, smooth = start.beliefs.regressors, Play(problem.game, start.fitted)
        linear = Linearisation(smooth, start.theta)
        if self.ridge:
            weight = ridged_weight(problem, linear, self.ridge)
            return weighted_fit(problem, first, start, weight)
        precision = problem.visits / (smooth.probabilities * (1 - smooth.probabilities))

        def criterion(theta: Array) -> tuple[float, Array, Array]:
            index = at(regressors, theta)
            slopes = -shocks.density(index)[:, :, None] * regressors[:, :, :-1]
            both = np.dstack([slopes, observed - shocks.probability(index)])
            # With J = f K, (I - J)^-1 = I + f (I - K f)^-1 K.
            both += linear.density * linear.solve(linear.response(both), tolerance=1e-9)
            gram = np.tensordot(both * precision[:, :, None], both, AXES)
            return gram[-1, -1] / 2, gram[:-1, -1], gram[:-1, :-1]

        found = problem.minimize(criterion, regressors, start.theta, tolerance=1e-4)
        fitted = Play(problem.game, start.beliefs.best_response(found.x))
        return equilibrium_report(
            problem, fitted, found.x, efficient=True, distance=2 * found.value
        )
