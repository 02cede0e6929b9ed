"""The likelihood of counts of choices whose values are linear in theta: a logit or a probit.

Sequential estimators maximise it in a loop, so it is compiled. A search that fails or is in doubt
goes to the core, which finds out why.
"""

import math
from collections.abc import Sequence

import numpy as np
from numba import njit
from scipy.linalg.lapack import dpotrf

from iolab.dgp.base import Array
from iolab.dgp.markov.choices import differences
from iolab.dgp.numerics.shocks import ShockName
from iolab.estimators.core.discrete import binary_mle, logit_mle
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.variance import first_dependent


def maximize_choices(
    terms: Array,
    counts: Array,
    barred: Array,
    normal: bool = False,
    start: Array | None = None,
    names: Sequence[str] | None = None,
    check: bool = False,
) -> tuple[Array, str]:
    """Theta and any failure, for choice values `terms` (cells, choices, parameters + 1).

    With no `start`, or on request, it checks that the maximum exists and is unique.
    """
    terms, counts, barred = map(np.ascontiguousarray, (terms, counts, barred))
    data = (terms, counts, barred, normal)
    zero = np.zeros(terms.shape[2] - 1)
    found = newton(lambda at: negative_log_likelihood(at, *data), zero if start is None else start)
    if not found.failure and (start is not None and not check or _is_curved(found.x, *data)):
        return found.x, ""
    seen = (counts.sum(axis=1) > 0) & (np.isfinite(barred).sum(axis=1) > 1)
    if counts.shape[1] == 2:
        index, chosen = differences(terms[seen])[:, 0], counts[seen]
        shocks: ShockName = "normal" if normal else "logit"
        fit = binary_mle(
            index[:, :-1], chosen[:, 1], chosen.sum(1), shocks, index[:, -1], None, names
        )
    else:
        offset = terms[seen, :, -1] + barred[seen]
        fit = logit_mle(terms[seen, :, :-1], counts[seen], offset, None, names)
    return fit.estimates, fit.failure


def _is_curved(theta: Array, terms: Array, counts: Array, barred: Array, normal: bool) -> bool:
    """Whether it is plainly a unique maximum: some of the curvature at even odds is left."""
    level = terms * np.append(np.ones(len(theta)), 0.0)
    even = negative_log_likelihood(0 * theta, level, counts, barred, normal)[2]
    left = negative_log_likelihood(theta, terms, counts, barred, normal)[2]
    return first_dependent(even, 1e-9) is None and not dpotrf(left - 1e-7 * even)[1]


def negative_log_likelihood(
    theta: Array, terms: Array, counts: Array, barred: Array, normal: bool
) -> tuple[float, Array, Array]:
    """With its gradient and Hessian."""
    gradient, hessian = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
    if counts.shape[1] == 2:
        return (
            _add_pairs(theta, terms, counts, barred, normal, gradient, hessian),
            gradient,
            hessian,
        )
    return _add_logits(theta, terms, counts, barred, gradient, hessian), gradient, hessian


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


@njit(cache=True, inline="always")
def _add_row(row: Array, slope: float, bend: float, gradient: Array, hessian: Array) -> None:
    for k in range(len(gradient)):
        gradient[k] += slope * row[k]
        for j in range(len(gradient)):
            hessian[k, j] += bend * row[k] * row[j]


@njit(cache=True)
def _add_pairs(
    theta: Array,
    terms: Array,
    counts: Array,
    barred: Array,
    normal: bool,
    gradient: Array,
    hessian: Array,
) -> float:
    size, total, row = len(theta), 0.0, np.empty(len(theta))
    for cell in range(len(counts)):
        if counts[cell, 0] + counts[cell, 1] == 0 or barred[cell, 0] + barred[cell, 1] < 0:
            continue
        index, slope, bend = terms[cell, 1, size] - terms[cell, 0, size], 0.0, 0.0
        for k in range(size):
            row[k] = terms[cell, 1, k] - terms[cell, 0, k]
            index += row[k] * theta[k]
        for choice in range(2):
            count = counts[cell, choice]
            if count > 0:
                sign = 2.0 * choice - 1
                value, first, second = _log_chance(sign * index, normal)
                total -= count * value
                slope -= count * first * sign
                bend += count * second
        _add_row(row, slope, bend, gradient, hessian)
    return total


@njit(cache=True)
def _add_logits(
    theta: Array, terms: Array, counts: Array, barred: Array, gradient: Array, hessian: Array
) -> float:
    (cells, choices), size, total = counts.shape, len(theta), 0.0
    values, shares, mean, row = np.empty(choices), np.empty(choices), np.empty(size), np.empty(size)
    for cell in range(cells):
        visits, best, sum_ = 0.0, -np.inf, 0.0
        for j in range(choices):
            visits += counts[cell, j]
            values[j] = terms[cell, j, size] + barred[cell, j]
            for k in range(size):
                values[j] += terms[cell, j, k] * theta[k]
            best = max(best, values[j])
        if visits == 0:
            continue
        for j in range(choices):
            shares[j] = math.exp(values[j] - best)
            sum_ += shares[j]
        for k in range(size):
            mean[k] = 0.0
            for j in range(choices):
                mean[k] += shares[j] / sum_ * terms[cell, j, k]
        for j in range(choices):
            if counts[cell, j] > 0:
                total -= counts[cell, j] * (values[j] - best - math.log(sum_))
            for k in range(size):
                row[k] = terms[cell, j, k] - mean[k]
            _add_row(row, -counts[cell, j], visits * shares[j] / sum_, gradient, hessian)
    return total
