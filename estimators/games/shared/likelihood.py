"""The logit or probit likelihood of counts, compiled: sequential estimators call it in a loop.

The core's `binary_mle` takes each search's first step. Taking every step with it would make `npl`
2.3 times as slow in the duopoly, and 1.2 times in the game of five firms.
"""

import math

import numpy as np
from numba import njit

from iolab.dgp.base import Array


@njit(cache=True)
def _log_chance(index: float, normal: bool) -> tuple[float, float, float]:
    """ln F(index), its derivative, and minus its second derivative."""
    if not normal:
        small = math.exp(-abs(index))
        rest = (small if index > 0 else 1.0) / (1 + small)
        return min(index, 0.0) - math.log1p(small), rest, rest * (1 - rest)
    square = index * index
    log_density = -0.5 * square - 0.5 * math.log(2 * math.pi)
    if index > -30:
        value = math.log(0.5 * math.erfc(-index / math.sqrt(2)))
    else:  # the tail's series, where erfc would soon underflow
        value = log_density + math.log((1 - (1 - 3 / square) / square) / -index)
    mills = math.exp(log_density - value)
    return value, mills, mills * (mills + index)


def negative_log_likelihood(
    theta: Array, regressors: Array, visits: Array, active: Array, normal: bool
) -> tuple[float, Array, Array]:
    """With its gradient and Hessian, for `regressors` (states, firms, terms)."""
    gradient, hessian = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
    return (
        _add_terms(theta, regressors, visits, active, normal, gradient, hessian),
        gradient,
        hessian,
    )


@njit(cache=True)
def _add_terms(
    theta: Array,
    regressors: Array,
    visits: Array,
    active: Array,
    normal: bool,
    gradient: Array,
    hessian: Array,
) -> float:
    size, total = len(theta), 0.0
    for state in range(len(active)):
        for firm in range(active.shape[1] if visits[state, 0] > 0 else 0):
            row = regressors[state, firm]
            index, slope, bend = row[size], 0.0, 0.0
            for k in range(size):
                index += row[k] * theta[k]
            for sign in (1.0, -1.0):
                count = active[state, firm] if sign > 0 else visits[state, 0] - active[state, firm]
                if count > 0:
                    value, first, second = _log_chance(sign * index, normal)
                    total -= count * value
                    slope -= count * first * sign
                    bend += count * second
            for k in range(size):
                gradient[k] += slope * row[k]
                for j in range(size):
                    hessian[k, j] += bend * row[k] * row[j]
    return total
