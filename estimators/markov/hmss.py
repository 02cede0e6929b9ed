"""Hotz, Miller, Sanders and Smith (1994): value the first stage P by simulating paths.

From each visited state and each choice, paths follow P and the transitions, and sum the
discounted features and expected shocks. Their averages Z and e stand in

    log P(s, j) = Z(s, j) theta + e(s, j) + a constant for each state

This is linear in the simulated terms, so their noise averages out over states provided that the
instruments do not share it: each batch of paths is instrumented by the other batches. A state's
choices share random numbers, so their paths stop once they meet, whatever the discount factor.
"""

from dataclasses import dataclass
from math import inf, log
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.markov.forward import average_futures
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import require_rank
from iolab.estimators.markov.shared.first_stage import InvertingEstimator
from iolab.estimators.markov.shared.inference import policy_shifts, report, transition_effect
from iolab.estimators.markov.shared.problem import Problem

BATCHES = 4
FEWEST_PATHS = 10_000
"""With few, one batch is a weak instrument for another."""
NEGLIGIBLE = 1e-4
"""Paths that have not met are cut where the discount weight falls below this."""


def simulated_futures(
    problem: Problem, policy: Array, draws: float | None, rng: Generator
) -> Array:
    """(batches, states, choices, parameters + 1): tomorrow's discounted Z and e.

    A state's number of paths is `draws` times its weight in the fit, n_s (1 - sum_j P_j^2).
    """
    model = problem.agent
    weight = problem.visits * (1 - (policy**2).sum(axis=1))
    draws = draws or max(5.0, FEWEST_PATHS / weight.sum())
    paths = np.ceil(draws * weight / BATCHES).astype(np.int64)
    # The payoffs of the choices drawn, not their mean under P: at the true theta, a drawn choice's
    # payoff and shock offset its effect on the future, which removes most of the noise.
    flows = np.ascontiguousarray(np.dstack([model.features, model.shock_payoffs(policy)]))
    length = int(log(NEGLIGIBLE) / log(max(model.discount, NEGLIGIBLE))) + 2
    choose = np.ascontiguousarray(policy.cumsum(axis=1))
    arguments = (model.motion, choose, flows, paths, model.discount, length, rng)
    return np.stack([average_futures(*arguments) for _ in range(BATCHES)])


@dataclass(frozen=True)
class ForwardSimulation(InvertingEstimator):
    """Choice values by simulating paths (Hotz, Miller, Sanders and Smith 1994)."""

    draws: float | None = option(
        None,
        "paths from a state, as a multiple of its weight in the fit; null is 5, or 10,000 in all",
        (0.01, inf),
    )

    not_for_games: ClassVar[str] = (
        "its standard errors leave out the rivals' first stage; bbl simulates games"
    )

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        first, model = self.first(problem), problem.agent
        policy = first.probabilities
        gaps = np.where(model.available, model.offset - model.law.values(policy), 0)
        values = np.dstack([model.features, gaps]) + simulated_futures(
            problem, policy, self.draws, rng
        )
        values = model.law.scale(policy) * (values - policy[:, None, :] @ values)
        x, y = values[..., :-1], -values[..., -1]

        weights = (problem.visits[:, None] * policy)[:, :, None]
        instruments = weights * (x.sum(axis=0) - x) / (BATCHES * (BATCHES - 1))
        mean = x.mean(axis=0)
        gram = np.einsum("sjk,sjl->kl", weights * mean, mean)
        require_rank(gram, model.names, "is not identified in the states that the data visit")
        loadings = instruments @ np.linalg.inv(np.einsum("bsjk,bsjl->lk", instruments, x))
        theta = np.einsum("bsjk,bsj->k", loadings, y)

        # The batches' residuals differ only by simulation noise, which measures its variance.
        residuals = y - x @ theta
        noise = np.einsum("sjk,bsj->bsk", loadings.sum(axis=0), residuals - residuals.mean(axis=0))
        covariance = np.einsum("bsk,bsl->kl", noise, noise) / (BATCHES * (BATCHES - 1))
        covariance += first.variance(problem, first.pull(loadings.sum(axis=0)))
        shifts = policy_shifts(problem, model.play(policy), theta)
        effect = transition_effect(problem, policy, mean / model.law.scale(policy), shifts)
        return report(problem, theta, covariance, effect)
