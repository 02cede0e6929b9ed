"""Rust's (1987) nested fixed point: maximise sum_sj n_sj log P(s, j; theta), solving for P.

With P the optimal policy and A(u) the flows u accumulated under it (`Model.accumulate`),

    dv/dtheta = A(features),   d2v/dtheta2 = A(S S') - S S',   S = d log P / dtheta

so the outer search is Newton's method too. Each inner solve starts from the first-order
prediction of the last.
"""

from dataclasses import dataclass, replace
from math import inf
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.dynamics.approximate import Interpolated, polynomial_sieve, random_grid
from iolab.dgp.dynamics.model import MOST_PATIENT, Model, Solution, Solver
from iolab.dgp.errors import NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.core.optimize import Optimum, newton
from iolab.estimators.core.regression import polynomial
from iolab.estimators.dynamics.shared.estimator import DynamicEstimator
from iolab.estimators.dynamics.shared.inference import (
    centre,
    cross,
    likelihood_estimate,
    rough_start,
)
from iolab.estimators.dynamics.shared.problem import Problem


class NestedLikelihood:
    """Minus the log-likelihood with its derivatives. It remembers its last solution."""

    solution: Solution
    slopes: Array  # dv/dtheta

    def __init__(
        self, model: Model | Interpolated, counts: Array, solver: Solver = "newton_kantorovich"
    ) -> None:
        self.model, self.counts, self.solver = model, counts, solver
        self.seen, self.visits = counts > 0, counts.sum(axis=1, keepdims=True)
        self.last: tuple[Array, Array, Array] | None = None

    def solve(self, theta: Array) -> None:
        model, start = self.model, None
        if self.last is not None:
            before, values, gain = self.last
            start = replace(
                self.solution,
                values=self.solution.values + values @ (theta - before),
                gain=self.solution.gain + gain @ (theta - before),
            )
        self.solution = model.solve(theta, start, self.solver)
        values, gain = model.valuation(self.solution.probabilities, model.features)
        self.slopes, self.last = model.choice_values(model.features, values), (theta, values, gain)

    def __call__(self, theta: Array) -> tuple[float, Array, Array]:
        size = len(theta)
        try:
            self.solve(theta)
        except NotConverged:
            if self.last is None:
                raise
            return inf, np.zeros(size), np.eye(size)  # a trial step went too far
        policy = self.solution.probabilities
        scores, expected = centre(policy, self.slopes), self.visits * policy
        value = -float(self.counts[self.seen] @ self.solution.log_probabilities[self.seen])
        gradient = -self.counts.ravel() @ scores.reshape(-1, size)
        information = cross(expected, scores, scores)
        # Far out, the exact Hessian may be indefinite, and Fisher scoring is the safer step.
        if gradient @ np.linalg.lstsq(information, gradient)[0] > 10 * size:
            return value, gradient, information
        squares = (scores[:, :, :, None] * scores[:, :, None, :]).reshape(*policy.shape, -1)
        values, _ = self.model.valuation(policy, squares)
        bend = self.model.choice_values(np.zeros(1), values).reshape(policy.size, -1)
        surprise = (self.counts - expected).ravel()
        return value, gradient, information - (surprise @ bend).reshape(size, size)

    def maximize(self, start: Array) -> Optimum:
        """Afterwards, `solution` and `slopes` are those of the optimum."""
        found = newton(self, start)
        if self.last is None or not np.array_equal(self.last[0], found.x):
            self.solve(found.x)
        return found


@dataclass(frozen=True)
class NFXP(DynamicEstimator):
    """`discount` replaces the known one. `grid_points` and `degree` size the approximations."""

    solver: Literal[Solver, "random_grid", "sieve"] = "newton_kantorovich"
    discount: float | None = None
    grid_points: int = 40
    degree: int = 6

    def __post_init__(self) -> None:
        super().__post_init__()
        check_options(self, discount=(0, MOST_PATIENT), grid_points=(2, inf), degree=(1, 20))

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return self.estimate(self.read(sample, self.discount), rng)

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        if self.discount not in (None, problem.model.discount):
            problem = problem.at_discount(self.discount or 0.0)
        model, counts, x = problem.model, problem.counts, problem.coordinates
        if self.solver == "random_grid":
            likelihood = NestedLikelihood(random_grid(model, x, self.grid_points, rng), counts)
        elif self.solver == "sieve":
            basis = polynomial(x, self.degree)
            likelihood = NestedLikelihood(polynomial_sieve(model, basis), counts)
        else:
            likelihood = NestedLikelihood(model, counts, self.solver)
        found = likelihood.maximize(rough_start(problem))
        logs = likelihood.solution.log_probabilities
        return likelihood_estimate(problem, found.x, logs, likelihood.slopes, found.failure)
