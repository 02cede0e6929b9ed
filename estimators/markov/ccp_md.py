"""Hotz and Miller's (1993) inversion, fitted by minimum distance.

Log odds reveal differences of choice values, which are linear in theta once the first stage P
is valued:

    log P(s, j) = Z(s, j; P) theta + e(s, j; P) + a constant for each state

Weighted least squares with Omega_s = n_s (diag P_s - P_s P_s') is the efficient choice
(Pesendorfer and Schmidt-Dengler 2008). The first stage enters the standard errors through the
left side only, since the valuation's derivative in P is zero at the truth.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import invert_information
from iolab.estimators.markov.shared.first_stage import InvertingEstimator
from iolab.estimators.markov.shared.inference import (
    cross,
    policy_shifts,
    report,
    transition_effect,
)
from iolab.estimators.markov.shared.problem import Problem


@dataclass(frozen=True)
class MinimumDistance(InvertingEstimator):
    """Efficiently weighted least squares on the log odds (Hotz and Miller 1993)."""

    not_for_games: ClassVar[str] = (
        "its weights leave out the rivals' first stage; als is its form for games"
    )

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        first, model = self.first(problem), problem.agent
        policy = first.probabilities
        regressors, offset = model.linear_values(policy)
        x, weights = model.law.scores(policy, regressors), problem.visits[:, None] * policy
        loadings = weights[:, :, None] * x @ invert_information(cross(weights, x, x), model.names)
        gaps = np.where(model.available, model.law.values(policy) - offset, 0.0)
        theta = np.tensordot(gaps, model.law.scale(policy) * loadings)
        covariance = first.variance(problem, first.pull(loadings))
        effect = transition_effect(
            problem, policy, regressors, policy_shifts(problem, model.play(policy), theta)
        )
        return report(problem, theta, covariance, effect)
