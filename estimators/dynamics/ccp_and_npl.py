"""The pseudo-likelihood of Aguirregabiria and Mira (2002), in one step (`ccp`) or to convergence.

Valuing a policy P makes choice values linear, v = Z(P) theta + e(P), so theta is a logit's:

    theta_k = argmax sum_sj n_sj log logit(Z(P_k-1) theta + e(P_k-1))
    P_k = logit(Z(P_k-1) theta_k + e(P_k-1))

P_0 is the first stage. Every step is asymptotically the MLE, and a fixed point solves the MLE's
first-order conditions exactly.
"""

from dataclasses import dataclass
from functools import partial
from itertools import chain
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.dynamics.shared.first_stage import TwoStepEstimator
from iolab.estimators.dynamics.shared.inference import likelihood_estimate, log_logit, scoring_step
from iolab.estimators.dynamics.shared.problem import Problem
from iolab.estimators.dynamics.shared.search import Peak, climb, rough_policies


@dataclass(frozen=True)
class LogitStep:
    """A logit fitted to the counts, with choice values regressors . theta + offset."""

    theta: Array
    regressors: Array
    log_policy: Array
    failure: str

    @classmethod
    def of(
        cls, problem: Problem, regressors: Array, offset: Array, start: Array | None = None
    ) -> "LogitStep":
        seen, names = problem.visits > 0, problem.model.names
        if start is None:
            start = scoring_step(problem, problem.pooled_shares, regressors, offset)
        fit = logit_mle(regressors[seen], problem.counts[seen], offset[seen], start, names)
        return cls(
            fit.estimates, regressors, log_logit(regressors @ fit.estimates + offset), fit.failure
        )

    def report(self, problem: Problem, valued: Array | None = None, failure: str = "") -> Estimate:
        return likelihood_estimate(
            problem, self.theta, self.log_policy, self.regressors, self.failure or failure, valued
        )


@dataclass(frozen=True)
class PseudoLikelihood(TwoStepEstimator):
    """One pseudo-likelihood step from the first stage (Aguirregabiria and Mira 2002)."""

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        policy = self.first(problem).probabilities
        return LogitStep.of(problem, *problem.model.linear_values(policy)).report(problem, policy)


@dataclass(frozen=True)
class NestedPseudoLikelihood(TwoStepEstimator):
    """Pseudo-likelihood steps iterated to the MLE (Aguirregabiria and Mira 2002)."""

    tolerance: float = option(
        1e-9, "largest move of a choice probability at convergence", (1e-14, 1)
    )
    max_iterations: int = option(200, "most steps from each start", (1, inf))

    def iterate(self, problem: Problem, policy: Array) -> Peak:
        theta, length, last = None, 1.0, np.zeros(policy.shape)
        for _ in range(self.max_iterations):
            step = LogitStep.of(problem, *problem.model.linear_values(policy), theta)
            move, theta = np.exp(step.log_policy) - policy, step.theta
            if step.failure or np.abs(move).max() <= self.tolerance:
                return Peak(theta, step.log_policy, step.regressors, step.failure)
            # In a small sample the iteration can cycle. Moves of a spectral length (Barzilai and
            # Borwein 1988; the geometric mean of their two) keep its fixed points.
            if length < 1 or np.vdot(move, last) < -0.8 * np.vdot(last, last):
                change = move - last
                scale = np.sqrt(np.vdot(last, last) / max(np.vdot(change, change), 1e-300))
                length = float(np.clip(length * scale, 1e-6, 0.999))
            policy, last = (1 - length) * policy + length * np.exp(step.log_policy), move
        failure = f"no fixed point in {self.max_iterations} iterations"
        return Peak(step.theta, step.log_policy, step.regressors, failure)

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        policies = chain([self.first(problem).probabilities], rough_policies(problem))
        return climb(problem, partial(self.iterate, problem), policies).report(problem)
