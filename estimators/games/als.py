"""Efficient asymptotic least squares (Pesendorfer and Schmidt-Dengler 2008).

    theta = argmin r'W r,      r = P - Psi(theta, P),      W = [(I - J) S (I - J)']^-1

P holds the frequencies, S is their variance and J the best response's Jacobian. W is taken at
the two-step pseudo-likelihood estimate and its fitted probabilities. The estimator is
asymptotically maximum likelihood. S^-1 is proportional to the visits, so a state never visited
gets no weight.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.games.linearisation import Linearisation
from iolab.dgp.games.model import Play, at
from iolab.estimators.base import Estimate
from iolab.estimators.games.npl import npl_steps
from iolab.estimators.games.shared.first_stage import AXES, BeliefEstimate, TwoStepGameEstimator
from iolab.estimators.games.shared.problem import GameProblem
from iolab.estimators.games.shared.variance import equilibrium_report


@dataclass(frozen=True)
class AsymptoticLeastSquares(TwoStepGameEstimator):
    """Efficient distance between beliefs and best responses (Pesendorfer and Schmidt-Dengler)."""

    # The weights are those of frequencies, so no other first stage will do.
    first_stage: Literal["frequency"] = field(default="frequency", kw_only=True)

    def second_step(self, problem: GameProblem, first: BeliefEstimate, rng: Generator) -> Estimate:
        shocks, observed = problem.game.shocks, first.probabilities
        start = next(npl_steps(problem, observed))
        regressors, smooth = start.beliefs.regressors, Play(problem.game, start.fitted)
        linear = Linearisation(smooth, start.theta)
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
