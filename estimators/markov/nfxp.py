"""Rust's (1987) nested fixed point: maximise sum_sj n_sj log P(s, j; theta), solving for P.

With P the optimal policy and A(u) the flows u accumulated under it (`Model.accumulate`),

    dv/dtheta = A(features),   d2v/dtheta2 = A(S S') - S S',   S = d log P / dtheta

so the outer search is Newton's method too; with normal shocks it is Fisher's scoring. Each inner
solve starts from the first-order prediction of the last. A hidden state is integrated out of each
unit's likelihood (`mixture`).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from math import inf
from typing import ClassVar, Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.agent import MOST_PATIENT, Model, Solution, Solver
from iolab.dgp.markov.approximate import Interpolated, polynomial_sieve, random_grid
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.optimize import Optimum, newton
from iolab.estimators.core.regression import polynomial
from iolab.estimators.markov.shared.estimator import MarkovEstimator
from iolab.estimators.markov.shared.first_stage import spare_starts
from iolab.estimators.markov.shared.inference import (
    cross,
    rough_start,
)
from iolab.estimators.markov.shared.mixture import fit_mixture
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import Peak, climb


def rough_starts(problem: Problem) -> Iterator[Array]:
    """A scoring step from each rough policy, and then no payoffs at all."""
    for policy in spare_starts(problem):
        yield rough_start(problem, policy)
    yield np.zeros(len(problem.model.names))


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
        scores, expected = self.model.law.scores(policy, self.slopes), self.visits * policy
        value = -float(self.counts[self.seen] @ self.solution.log_probabilities[self.seen])
        gradient = -self.counts.ravel() @ scores.reshape(-1, size)
        information = cross(expected, scores, scores)
        # Far out, the exact Hessian may be indefinite, and Fisher scoring is the safer step.
        far = gradient @ np.linalg.lstsq(information, gradient)[0] > 10 * size
        if far or self.model.law.name != "logit":
            return value, gradient, information
        squares = (scores[:, :, :, None] * scores[:, :, None, :]).reshape(*policy.shape, -1)
        values, _ = self.model.valuation(policy, squares)
        bend = self.model.choice_values(np.zeros(1), values).reshape(policy.size, -1)
        surprise = (self.counts - expected).ravel()
        return value, gradient, information - (surprise @ bend).reshape(size, size)

    def maximize(self, start: Array) -> Optimum:
        """Afterwards, `solution` and `slopes` are those of the optimum."""
        with np.errstate(over="ignore", invalid="ignore"):  # such a trial step is shortened
            found = newton(self, start)
        if self.last is None or not np.array_equal(self.last[0], found.x):
            self.solve(found.x)
        return found

    def peak(self, problem: Problem, *warm: Array) -> Peak:
        """The maximum from any `warm` start, or failing that from the rough ones."""

        def search(start: Array) -> Peak:
            self.last = None  # where a failed search ended is no guide to the next
            found = self.maximize(start)
            return Peak(found.x, self.solution.log_probabilities, self.slopes, found.failure)

        found = climb(problem, search, chain(warm, rough_starts(problem)))
        if self.last is None or not np.array_equal(self.last[0], found.theta):
            self.last = None
            self.solve(found.theta)
        return found


@dataclass(frozen=True)
class NFXP(MarkovEstimator):
    """Maximum likelihood, solving the model at each trial value (Rust 1987)."""

    solver: Literal[Solver, "random_grid", "sieve"] = option(
        "newton_kantorovich", "how the Bellman equation is solved"
    )
    discount: float | None = option(
        None, "discount factor to assume; null takes known.discount", (0, MOST_PATIENT)
    )
    grid_points: int = option(
        40, "random states at which the model is solved", (2, inf), when={"solver": ["random_grid"]}
    )
    degree: int = option(
        6, "degree of the polynomial for the value function", (1, 20), when={"solver": ["sieve"]}
    )

    not_for_games: ClassVar[str] = (
        "a game may have several equilibria at one theta; epl solves the likelihood equations"
    )
    takes_hidden: ClassVar[bool] = True

    @property
    def assumed_discount(self) -> float | None:
        return self.discount

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        if self.discount not in (None, problem.model.discount):
            problem = problem.at_discount(self.discount or 0.0)
        if problem.hidden:
            exact = self.solver == "newton_kantorovich"
            require(exact, "a hidden state needs solver=newton_kantorovich")
            pooled = NestedLikelihood(problem.agent, problem.counts).peak(problem)
            return fit_mixture(problem, problem.hidden, pooled)
        model, counts, x = problem.agent, problem.counts, problem.coordinates
        if self.solver == "random_grid":
            likelihood = NestedLikelihood(random_grid(model, x, self.grid_points, rng), counts)
        elif self.solver == "sieve":
            basis = polynomial(x, self.degree)
            likelihood = NestedLikelihood(polynomial_sieve(model, basis), counts)
        else:
            likelihood = NestedLikelihood(model, counts, self.solver)
        return likelihood.peak(problem).report(problem)
