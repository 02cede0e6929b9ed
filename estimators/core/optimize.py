"""Minimisers that say whether they converged. Each judges by the gradient, not by a flag."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np
import scipy.optimize
from scipy.linalg.lapack import dposv, dpotrf

from iolab.dgp.base import Array

Bounds = Sequence[tuple[float, float]]
Result = TypeVar("Result")
_LENGTHS = 0.5 ** np.arange(40)
_FLAT = 1e-3


@dataclass(frozen=True)
class Optimum:
    """Where a search ended. `failure` is empty if, and only if, it converged."""

    x: Array
    value: float
    failure: str
    iterations: int


def remembering(function: Callable[[Array], Result]) -> Callable[[Array], Result]:
    """It keeps its last answer, since a search ends, and the next begins, where it last looked."""
    at = lru_cache(maxsize=1)(lambda point: function(np.array(point)))
    return lambda x: at(tuple(x.tolist()))


def best(optima: Sequence[Optimum]) -> Optimum:
    """Of several starts, the lowest that converged; the lowest of all if none did."""
    return min(optima, key=lambda o: (bool(o.failure), np.isnan(o.value), o.value))


def _descent(gradient: Array, hessian: Array) -> Array:
    """The Newton step, with negative curvature reflected so that it always goes downhill."""
    factor, step, failed = dposv(hessian, -gradient, lower=1)
    if not failed and (factor.diagonal() ** 2 > 1e-8 * hessian.diagonal()).all():
        return step
    scale = np.sqrt(np.abs(np.diag(hessian)))
    scale[scale == 0] = 1.0
    curvatures, axes = np.linalg.eigh(hessian / np.outer(scale, scale))
    return -(axes @ (axes.T @ (gradient / scale) / np.maximum(np.abs(curvatures), 1e-12))) / scale


def _flattens(before: Array, after: Array) -> bool:
    """Whether a step lost nearly all of the curvature in some direction.

    That is a leap onto a plateau, as where a choice probability has become one. The objective
    may well be lower there, but nothing leads back to the optimum.
    """
    if not np.isfinite(after).all():
        return True
    return bool(dpotrf(after - _FLAT * before)[1]) and not (
        dpotrf(before)[1] or dpotrf(after + _FLAT * before)[1]
    )


def newton(
    objective: Callable[[Array], tuple[float, Array, Array]],
    start: Array,
    tolerance: float = 1e-12,
    max_iterations: int = 200,
) -> Optimum:
    """Minimise by Newton steps with backtracking; `objective` gives value, gradient, Hessian.

    A BHHH, Fisher or Gauss-Newton matrix may stand for the Hessian. It stops when g'H^-1 g is
    below `tolerance`: for a summed log-likelihood or an efficient GMM criterion, that is the
    squared distance to the optimum in standard errors. An infeasible point has value inf.
    """
    x = np.array(start, dtype=float)
    value, gradient, hessian = objective(x)
    for iteration in range(max_iterations):
        if not (np.isfinite(value) and np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            return Optimum(x, value, "the objective or its derivatives are not finite", iteration)
        step = _descent(gradient, hessian)
        decrement = -gradient @ step
        if decrement <= tolerance:
            return Optimum(x, value, "", iteration)
        rounding = 1e-14 * abs(value)
        for length in _LENGTHS:
            trial = objective(x + length * step)
            lower = trial[0] <= value - 0.1 * length * decrement + rounding
            if lower and (length < _FLAT or not _flattens(hessian, trial[2])):
                break
        else:
            lost = decrement <= 1e4 * rounding  # the gain left is below the value's precision
            return Optimum(x, value, "" if lost else "no step lowers the objective", iteration)
        x = x + length * step
        value, gradient, hessian = trial
    return Optimum(x, value, f"no convergence in {max_iterations} iterations", max_iterations)


def first_success(search: Callable[[Array], Optimum], starts: Iterable[Array]) -> Optimum:
    """Try each start until one converges. A generator computes a later start only if needed."""
    tried = []
    for start in starts:
        tried.append(search(start))
        if not tried[-1].failure:
            break
    return best(tried)


def minimize(
    objective: Callable[[Array], tuple[float, Array]],
    start: Array,
    bounds: Bounds | None = None,
    tolerance: float = 1e-6,
    max_iterations: int = 1000,
) -> Optimum:
    """Minimise by L-BFGS-B; `objective` gives value and gradient, scaled to be of order one.

    It has converged when no projected gradient exceeds `tolerance`. The search itself aims a
    hundred times lower, since it often stalls on rounding just short of its aim.
    """
    options = {"gtol": tolerance / 100, "ftol": 0.0, "maxiter": max_iterations, "maxcor": 30}
    found = scipy.optimize.minimize(
        objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    low, high = np.array(bounds, dtype=float).T if bounds is not None else (-np.inf, np.inf)
    slope = np.abs(np.clip(found.x - found.jac, low, high) - found.x).max()
    converged = np.isfinite(found.fun) and slope <= tolerance
    failure = "" if converged else f"stopped with a gradient of {slope:.1e}"
    return Optimum(found.x, float(found.fun), failure, found.nit)


def simplex(
    objective: Callable[[Array], float],
    start: Array,
    step: float | Array = 0.25,
    tolerance: float = 1e-3,
    max_evaluations: int = 5000,
) -> Optimum:
    """Minimise a step function, such as a frequency simulator's, by restarted Nelder-Mead.

    It has converged when a fresh simplex of size `step` finds nothing lower. A search that
    never left its start has not.
    """
    x = np.array(start, dtype=float)
    value, evaluations = objective(x), 1
    while evaluations < max_evaluations:
        options = {
            "initial_simplex": np.vstack([x, x + step * np.eye(len(x))]),
            "xatol": tolerance,
            "fatol": np.inf,
            "maxfev": max_evaluations - evaluations,
        }
        found = scipy.optimize.minimize(objective, x, method="Nelder-Mead", options=options)
        evaluations += found.nfev
        settled = not found.fun < value or np.abs(found.x - x).max() <= tolerance
        if found.fun < value:
            x, value = found.x, float(found.fun)
        if found.success and settled:
            moved = np.isfinite(value) and not np.array_equal(x, start)
            return Optimum(x, value, "" if moved else "never left its start", evaluations)
    return Optimum(x, value, f"no convergence in {max_evaluations} evaluations", evaluations)
