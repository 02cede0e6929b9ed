"""Su and Judd (2012): maximise the likelihood subject to the Bellman equation.

The unknowns are z = (theta, gain, w[1:]), and choice values are linear in them, v = A z + offset:

    minimise -sum_sj n_sj log logit(v)_sj   subject to   c_s = w_s + gain - log sum_j exp v_sj = 0

The model is never solved: the constraints hold only at the end. The method is sequential
quadratic programming (`core.sqp`), with sparse, exact first and second derivatives; with normal
shocks, Fisher's information stands for the likelihood's Hessian.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy import sparse

from iolab.dgp.base import Array
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.sqp import solve_program
from iolab.estimators.markov.shared.estimator import MarkovEstimator
from iolab.estimators.markov.shared.first_stage import spare_starts
from iolab.estimators.markov.shared.inference import rough_start
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import Peak, climb


class BellmanProgram:
    """The objective, the constraints and their sparse derivatives."""

    def __init__(self, problem: Problem) -> None:
        model, self.problem = problem.agent, problem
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
        model = self.problem.agent
        values = (self.design @ z).reshape(self.problem.counts.shape) + model.offset
        return model.law.log_probabilities(values), model.law.surplus(values)

    def values(self, z: Array) -> tuple[float, Array]:
        counts, (logs, inclusive) = self.problem.counts, self.log_policy(z)
        return -float(counts[counts > 0] @ logs[counts > 0]), self.levels @ z - inclusive

    def derivatives(self, z: Array) -> tuple[Array, Any, Callable[[Array], Any]]:
        """With d log P / dz = k S, the Hessian is sum_sj k (k n_s - multiplier_s) P S S'."""
        policy, problem = np.exp(self.log_policy(z)[0]), self.problem
        scale = np.reshape(problem.model.law.scale(policy), (-1, 1))
        starts = np.arange(0, policy.size + 1, policy.shape[1])
        mean = sparse.csr_array((policy.ravel(), np.arange(policy.size), starts)) @ self.design
        scores = self.design - mean[np.repeat(np.arange(len(policy)), policy.shape[1])]

        def hessian(multipliers: Array) -> sparse.sparray:
            weights = scale * (scale * problem.visits[:, None] - multipliers[:, None]) * policy
            weighted = scores.copy()
            weighted.data *= np.repeat(weights.ravel(), np.diff(scores.indptr))
            return scores.T.tocsr() @ weighted

        return -(scale * problem.counts).ravel() @ scores, self.levels - mean, hessian


@dataclass(frozen=True)
class MPEC(MarkovEstimator):
    """Maximum likelihood with the Bellman equation as constraints (Su and Judd 2012)."""

    max_iterations: int = option(200, "most quadratic programming steps from each start", (1, inf))

    not_for_games: ClassVar[str] = (
        "it is written for one player's Bellman equation; epl solves a game's likelihood equations"
    )

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        model, program = problem.agent, BellmanProgram(problem)

        def search(policy: Array) -> Peak:
            theta = rough_start(problem, policy)
            flows = model.features @ theta + model.shock_payoffs(policy)
            values, gain = model.valuation(policy, flows)
            start = np.concatenate([theta, [gain], values[1:]])
            found = solve_program(program, start, self.max_iterations)
            logs = program.log_policy(found.x)[0]
            slopes = model.accumulate(np.exp(logs), model.features)
            return Peak(found.x[: len(theta)], logs, slopes, found.failure)

        return climb(problem, search, spare_starts(problem)).report(problem)
