"""Choice probabilities estimated without the model, for the two-step methods.

    frequency   each state's shares
    kernel      shares weighted by a Gaussian kernel in the standardised covariates
    sieve       a multinomial logit on a polynomial in the covariates

One rule keeps every probability strictly between 0 and 1: one imaginary observation is added,
split between the choices as the whole sample is. The frequency and the kernel add it to each
state, so an empty cell takes the sample's shares. The sieve spreads it over the visited states,
which rules out separation, and is flat beyond their range.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import inf
from typing import Literal

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.core.sieve import orthonormalising
from iolab.estimators.dynamics.shared.estimator import DynamicEstimator
from iolab.estimators.dynamics.shared.inference import centre, cross, scoring_step
from iolab.estimators.dynamics.shared.problem import Problem


@dataclass(frozen=True)
class PolicyEstimate:
    """`pull` turns derivatives in log P (states, choices, any) into derivatives in the counts."""

    probabilities: Array
    pull: Callable[[Array], Array]

    @property
    def logs(self) -> Array:
        """log P, with zero for a choice that a state lacks."""
        return np.log(np.where(self.probabilities > 0, self.probabilities, 1.0))

    def variance(self, problem: Problem, influence: Array) -> Array:
        """The covariance of a statistic with these derivatives in the counts."""
        centred = centre(self.probabilities, influence)
        return cross(problem.visits[:, None] * self.probabilities, centred, centred)


@dataclass(frozen=True)
class TwoStepEstimator(DynamicEstimator):
    """A method that starts from choice probabilities estimated without the model."""

    first_stage: Literal["sieve", "kernel", "frequency"] = option(
        "sieve", "how choice probabilities are first estimated"
    )
    degree: int | None = option(
        None,
        "degree of the sieve; null grows with the sample",
        (0, 12),
        when={"first_stage": ["sieve"]},
    )
    bandwidth: float | None = option(
        None,
        "bandwidth in standard deviations; null shrinks with the sample",
        (1e-6, inf),
        when={"first_stage": ["kernel"]},
    )

    def first(self, problem: Problem) -> PolicyEstimate:
        if self.first_stage == "frequency":
            return smooth(problem, lambda rows: rows, lambda rows: rows)
        if self.first_stage == "kernel":
            return kernel(problem, self.bandwidth)
        return sieve(problem, self.degree)


def rarer_choices(counts: Array) -> float:
    """The choices other than the commonest: where they are rare, the sample's effective size."""
    return float(counts.sum() - counts.sum(axis=0).max())


def smooth(
    problem: Problem, weigh: Callable[[Array], Array], transposed: Callable[[Array], Array]
) -> PolicyEstimate:
    """Shares of the counts after `weigh`, a linear map over states."""
    available = problem.model.available
    weighted = weigh(problem.counts) * available + problem.pooled_shares
    totals = weighted.sum(axis=1, keepdims=True)

    def pull(slopes: Array) -> Array:
        own = slopes / np.where(available, weighted, 1.0)[:, :, None]
        return transposed((own - (slopes.sum(axis=1) / totals)[:, None]) * available[:, :, None])

    return PolicyEstimate(weighted / totals, pull)


def kernel(problem: Problem, bandwidth: float | None) -> PolicyEstimate:
    """Nadaraya and Watson. The default undersmooths, as a root-n second step requires."""
    x, visits = problem.coordinates, problem.visits
    require_memory(24.0 * len(x) ** 2, f"kernel weights for {len(x):,} states")
    spread = np.sqrt(visits @ (x - visits @ x / visits.sum()) ** 2 / visits.sum())
    bandwidth = bandwidth or rarer_choices(problem.counts) ** (-1 / 3)
    scaled = x[:, spread > 0] / (bandwidth * spread[spread > 0])
    weights = np.ones((len(x), len(x)))
    for column in scaled.T:
        weights *= np.exp(-0.5 * (column[:, None] - column) ** 2)

    def weigh(rows: Array) -> Array:
        return np.tensordot(weights, rows, axes=1)

    return smooth(problem, weigh, weigh)


def chebyshev(x: Array, low: Array, high: Array, degree: int) -> Array:
    """The polynomials up to `degree`, flat outside the box. Monomials lose rank at high degrees."""
    scaled = np.clip((2 * x - low - high) / np.where(high > low, high - low, 1.0), -1, 1)
    axes = np.arange(x.shape[1])
    terms = combinations_with_replacement(range(len(axes) + 1), degree)
    powers = np.array([[term.count(axis + 1) for axis in axes.tolist()] for term in terms])
    return chebvander(scaled, degree)[:, axes, powers].prod(axis=2)


def sieve_design(problem: Problem, degree: int) -> Array:
    """(states, choices, coefficients): a polynomial for each choice but the first.

    It is rotated to be orthonormal where the data choose, which drops redundant terms such as
    the square of a dummy.
    """
    x, seen, available = problem.coordinates, problem.visits > 0, problem.model.available
    basis = chebyshev(x, x[seen].min(axis=0), x[seen].max(axis=0), degree)
    choices = available.shape[1]
    design = np.einsum("jc,sb->sjcb", np.eye(choices)[:, 1:], basis).reshape(len(x), choices, -1)
    design = centre(available / available.sum(axis=1, keepdims=True), design)
    return design @ orthonormalising(design[available & seen[:, None]], 1e-9)


def default_degree(counts: Array) -> int:
    """It grows slowly, since a polynomial is noisiest at the edges, where choices are rare."""
    return max(int(rarer_choices(counts) ** (1 / 6)), 2)


def sieve(problem: Problem, degree: int | None) -> PolicyEstimate:
    design = sieve_design(problem, default_degree(problem.counts) if degree is None else degree)
    seen, barred = problem.visits > 0, np.where(problem.model.available, 0.0, -np.inf)
    counts = problem.counts[seen] + problem.pooled_shares[seen] / seen.sum()
    start = scoring_step(problem, problem.pooled_shares, design, barred)
    fit = logit_mle(design[seen], counts, barred[seen], start)
    if fit.failure:
        raise NotConverged(f"the first-stage logit failed: {fit.failure}")
    # The floor matters only between visited states, where a polynomial is free to swing.
    policy = logit(design @ fit.estimates + barred)[0]
    policy = np.where(problem.model.available, np.maximum(policy, 1e-300), 0.0)
    scores = centre(policy, design)

    def pull(slopes: Array) -> Array:
        reach = cross(np.ones(policy.shape), scores, slopes)
        return scores @ np.linalg.solve(fit.information(), reach)

    return PolicyEstimate(policy, pull)
