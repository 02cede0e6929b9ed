"""Su and Judd (2012): maximise the likelihood subject to the Bellman equation.

The unknowns are z = (theta, gain, w[1:]), and choice values are linear in them, v = A z + offset:

    minimise -sum_sj n_sj log logit(v)_sj   subject to   c_s = w_s + gain - log sum_j exp v_sj = 0

The model is never solved: the constraints hold only at the end. The method is sequential
quadratic programming (`core.sqp`), with sparse, exact first and second derivatives.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from iolab.dgp.base import Array
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.sqp import solve_program
from iolab.estimators.dynamics.shared.estimator import DynamicEstimator
from iolab.estimators.dynamics.shared.inference import rough_start
from iolab.estimators.dynamics.shared.problem import Problem
from iolab.estimators.dynamics.shared.search import Peak, climb, rough_policies


class BellmanProgram:
    """The objective, the constraints and their sparse derivatives."""

    def __init__(self, problem: Problem) -> None:
        model, self.problem = problem.model, problem
        states, choices, size = model.features.shape
        moves, cells = model.transitions, np.arange(states * choices)
        rows = np.repeat(cells, moves.destinations.shape[2])
        future = moves.probabilities.ravel() * (moves.destinations.ravel() > 0)  # w[0] is zero
        future = sparse.csr_array(
            (model.discount * future, (rows, moves.destinations.ravel())), (len(cells), states)
        )
        today = sparse.csr_array(model.features.reshape(-1, size))
        self.design = sparse.hstack([today, future], format="csr")  # A
        self.design.eliminate_zeros()
        gain = sparse.csr_array(np.ones((states, 1)))
        nothing, own = sparse.csr_array((states, size)), sparse.eye_array(states, format="csr")
        self.levels = sparse.hstack([nothing, gain, own[:, 1:]], format="csr")  # z -> w + gain

    def log_policy(self, z: Array) -> tuple[Array, Array]:
        """log P, and each state's inclusive value."""
        values = (self.design @ z).reshape(self.problem.counts.shape) + self.problem.model.offset
        inclusive = logit(values)[1]
        return values - inclusive[:, None], inclusive

    def values(self, z: Array) -> tuple[float, Array]:
        counts, (logs, inclusive) = self.problem.counts, self.log_policy(z)
        return -float(counts[counts > 0] @ logs[counts > 0]), self.levels @ z - inclusive

    def derivatives(self, z: Array) -> tuple[Array, Any, Callable[[Array], Any]]:
        """With S = d log P / dz, the Hessian is sum_sj (n_s - multiplier_s) P_sj S_sj S_sj'."""
        policy, problem = np.exp(self.log_policy(z)[0]), self.problem
        starts = np.arange(0, policy.size + 1, policy.shape[1])
        mean = sparse.csr_array((policy.ravel(), np.arange(policy.size), starts)) @ self.design
        scores = self.design - mean[np.repeat(np.arange(len(policy)), policy.shape[1])]

        def hessian(multipliers: Array) -> sparse.sparray:
            weights, weighted = (problem.visits - multipliers)[:, None] * policy, scores.copy()
            weighted.data *= np.repeat(weights.ravel(), np.diff(scores.indptr))
            return scores.T.tocsr() @ weighted

        return -problem.counts.ravel() @ scores, self.levels - mean, hessian


@dataclass(frozen=True)
class MPEC(DynamicEstimator):
    """Maximum likelihood with the Bellman equation as constraints (Su and Judd 2012)."""

    max_iterations: int = option(200, "most quadratic programming steps from each start", (1, inf))

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        model, program = problem.model, BellmanProgram(problem)

        def search(policy: Array) -> Peak:
            theta = rough_start(problem, policy)
            flows = model.features @ theta + model.shock_payoffs(policy)
            values, gain = model.valuation(policy, flows)
            start = np.concatenate([theta, [gain], values[1:]])
            found = solve_program(program, start, self.max_iterations)
            logs = program.log_policy(found.x)[0]
            slopes = model.accumulate(np.exp(logs), model.features)
            return Peak(found.x[: len(theta)], logs, slopes, found.failure)

        return climb(problem, search, rough_policies(problem)).report(problem)
