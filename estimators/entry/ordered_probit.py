"""Bresnahan and Reiss (1991): the number of firms is an ordered probit in market size.

    P(at least N firms) = Phi(S V_N - F_N)
    S   = population + size'beta
    V_N = alpha_1 + demand'beta - alpha_2 - ... - alpha_N
    F_N = gamma_1 + cost'beta + gamma_2 + ... + gamma_N

The later alphas and gammas are non-negative: entry lowers margins and raises costs. The entry
threshold is F_N / V_N at the sample means of the demand and cost shifters.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from iolab.dgp.base import Array, Sample
from iolab.dgp.entry.thresholds import ladder, threshold_names, with_ratios
from iolab.dgp.numerics.normal import normal_density
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import delta_method
from iolab.estimators.entry.shared.limits import edge_notes, maximize_within, on_edge
from iolab.estimators.entry.shared.towns import TownData


def _unpack(towns: TownData, theta: Array) -> tuple[Array, Array, Array]:
    """alpha, gamma, and a coefficient for every column; population's is one."""
    top = towns.max_firms
    return theta[:top], theta[top : 2 * top], np.concatenate([[1.0], theta[2 * top :]])


def contributions(towns: TownData, theta: Array) -> tuple[Array, Array]:
    """Log-likelihoods and scores. alpha_1 and gamma_1 are here those at the sample means."""
    alpha, gamma, beta = _unpack(towns, theta)
    (size, demand, cost), top = towns.parts, towns.max_firms
    centered = towns.columns - towns.columns.mean(axis=0)
    market = towns.columns[:, 0] + towns.columns[:, size] @ beta[size]
    margins, costs = ladder(alpha, gamma)
    count = towns.firms + np.array([[0], [1]])  # the last firm in, and the first that stays out
    rung = np.clip(count - 1, 0, top - 1)
    margin = margins[rung] + centered[:, demand] @ beta[demand]
    profit = market * margin - costs[rung] - centered[:, cost] @ beta[cost]
    profit = np.where(count == 0, np.inf, np.where(count > top, -np.inf, profit))
    side = np.where(profit[1] > 0, -1.0, 1.0)  # subtract in the tail, where digits are not lost
    chance = np.maximum(side * (ndtr(side * profit[0]) - ndtr(side * profit[1])), 1e-300)
    slope = normal_density(profit) / chance * [[1], [-1]]
    slope[:, chance == 1e-300] = 0.0
    steps = sum(slope[k, :, None] * (np.arange(top) <= rung[k, :, None]) for k in (0, 1))
    total = slope.sum(axis=0)[:, None]
    scores = [
        steps * market[:, None] * np.where(np.arange(top) == 0, 1, -1),
        -steps,
        (slope * margin).sum(axis=0)[:, None] * towns.columns[:, size],
        total * market[:, None] * centered[:, demand],
        -total * centered[:, cost],
    ]
    return np.log(chance), np.hstack(scores)


def _targets(towns: TownData, point: Array) -> Array:
    """Thresholds, ratios and coefficients in the data's units, from parameters and means."""
    theta, means = np.split(point, [-len(towns.names)])
    alpha, gamma, beta = _unpack(towns, theta.copy())
    (size, demand, cost), unit = towns.parts, towns.scales[0]
    sample_means = towns.columns.mean(axis=0)
    alpha[0] -= sample_means[demand] @ beta[demand]
    gamma[0] -= sample_means[cost] @ beta[cost]
    margins, costs = ladder(alpha, gamma)
    thresholds = (costs + means[cost] @ beta[cost]) / (margins + means[demand] @ beta[demand])
    beta /= towns.scales
    betas = [beta[size] * unit, beta[demand] / unit, beta[cost]]
    return np.concatenate([with_ratios(thresholds * unit), alpha / unit, gamma, *betas])


@dataclass(frozen=True)
class OrderedProbit:
    """Bresnahan and Reiss's ordered probit of the number of firms."""

    honours = ("weights", "cluster")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        towns = TownData.of(sample)
        top, counts = towns.max_firms, range(1, towns.max_firms + 1)
        names = [f"{name}_{n}" for name in ("alpha", "gamma") for n in counts]
        names += towns.names[1:]
        # The search starts where size hardly matters and the cut-offs fit the counts' shares.
        start, bounds = np.zeros(len(names)), np.tile([-np.inf, np.inf], (len(names), 1))
        cutoffs = ndtri([np.mean(towns.firms < n) for n in counts])
        start[top : 2 * top] = np.diff(cutoffs, prepend=0)
        start[:top] = np.where(np.arange(top) == 0, 0.5, 0.2 / top)
        bounds[1:top, 0] = bounds[top + 1 : 2 * top, 0] = 0.0
        found = maximize_within(partial(contributions, towns), start, bounds, towns.survey.weights)
        notes = edge_notes(names, found.estimates, bounds)
        covariance = towns.survey.likelihood_covariance(
            found, names, "bhhh" if notes else "hessian"
        )
        failure = found.failure
        if not failure and ladder(*_unpack(towns, found.estimates)[:2])[0][-1] <= 0:
            failure = f"no market size supports {top} firms at the means: lower known.max_firms"
        joint = towns.with_means(found.estimates, covariance)
        return Estimate.of(
            threshold_names(top) + names,
            *delta_method(partial(_targets, towns), *joint),
            failure=failure,
            notes=notes,
            boundary=on_edge(names, found.estimates, bounds),
            statistics={"log_likelihood": found.log_likelihood},
        )
