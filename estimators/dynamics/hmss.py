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

import numpy as np
from numba import njit
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import require_rank
from iolab.estimators.dynamics.shared.first_stage import TwoStepEstimator
from iolab.estimators.dynamics.shared.inference import policy_shifts, report, transition_effect
from iolab.estimators.dynamics.shared.problem import Problem

BATCHES = 4
NEGLIGIBLE = 1e-4
"""Paths that have not met are cut where the discount weight falls below this."""


def simulated_futures(problem: Problem, policy: Array, draws: float, rng: Generator) -> Array:
    """(batches, states, choices, parameters + 1): tomorrow's discounted Z and e.

    A state's number of paths is `draws` times its weight in the fit, n_s (1 - sum_j P_j^2).
    """
    model, moves = problem.model, problem.model.transitions
    weight = problem.visits * (1 - (policy**2).sum(axis=1))
    paths = np.ceil(draws * weight / BATCHES).astype(np.int64)
    # The payoffs of the choices drawn, not their mean under P: at the true theta, a drawn choice's
    # payoff and shock offset its effect on the future, which removes most of the noise.
    flows = np.ascontiguousarray(np.dstack([model.features, model.shock_payoffs(policy)]))
    length = int(log(NEGLIGIBLE) / log(max(model.discount, NEGLIGIBLE))) + 2
    choose, move = np.ascontiguousarray(policy.cumsum(axis=1)), moves.probabilities.cumsum(axis=2)
    arguments = (moves.destinations, move, choose, flows, paths, model.discount, length, rng)
    return np.stack([_average_paths(*arguments) for _ in range(BATCHES)])


@dataclass(frozen=True)
class ForwardSimulation(TwoStepEstimator):
    """Choice values by simulating paths (Hotz, Miller, Sanders and Smith 1994)."""

    draws: float = option(
        5.0, "paths from a state, as a multiple of its weight in the fit", (0.01, inf)
    )

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        first, model = self.first(problem), problem.model
        policy = first.probabilities
        today = np.dstack([model.features, np.where(model.available, model.offset - first.logs, 0)])
        values = today + simulated_futures(problem, policy, self.draws, rng)
        values -= policy[:, None, :] @ values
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
        effect = transition_effect(problem, policy, mean, policy_shifts(problem, policy, theta))
        return report(problem, theta, covariance, effect)


@njit(cache=True)
def _average_paths(
    destinations: Array,
    move: Array,
    choose: Array,
    flows: Array,
    paths: Array,
    discount: float,
    length: int,
    rng: Generator,
) -> Array:
    """`move` and `choose` are cumulative probabilities."""
    states, choices, moves = destinations.shape
    totals = np.zeros((states, choices, flows.shape[2]))
    at = np.empty(choices, dtype=np.int64)
    for origin in range(states):
        for _ in range(paths[origin]):
            weight = 1.0 / paths[origin]
            for period in range(length):
                for_choice, for_move, met = rng.random(), rng.random(), True
                for branch in range(choices):
                    s, j, m = origin, branch, 0
                    if period:
                        s, j = at[branch], 0
                        while j < choices - 1 and for_choice >= choose[s, j]:
                            j += 1
                        for k in range(flows.shape[2]):
                            totals[origin, branch, k] += weight * flows[s, j, k]
                    while m < moves - 1 and for_move >= move[s, j, m]:
                        m += 1
                    at[branch] = destinations[s, j, m]
                    met &= at[branch] == at[0]
                if met:
                    break
                weight *= discount
    return totals
