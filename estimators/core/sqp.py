"""Sequential quadratic programming, for likelihoods with a model's equations as constraints.

    minimise f(z)   subject to   c(z) = 0

Each step solves the first-order conditions of a quadratic model of the Lagrangian. The line
search is on an l1 merit function, with a second-order correction (Nocedal and Wright 2006,
chapter 18). f is a summed log-likelihood, so a step's curvature is its squared length in standard
errors, whatever the units of z. The matrices may be dense or sparse. If they are sparse, a few
parameters lead z, and the constraints must determine the rest of it given those. A
model whose constraints come in small blocks may solve each `Subproblem` itself instead.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse.linalg import splu

from iolab.dgp.base import Array
from iolab.estimators.core.optimize import Optimum


class Program(Protocol):
    def values(self, z: Array) -> tuple[float, Array]:
        """f and c."""

    def derivatives(self, z: Array) -> tuple[Array, Any, Callable[[Array], Any]]:
        """f's gradient, c's Jacobian, and the Lagrangian's Hessian as a function of multipliers.

        At multipliers of zero it must be positive semi-definite, as Fisher's information is.
        """


Solver = Callable[[Array], Array]
"""Solves [[H, J'], [J, 0]] (step, multipliers) = right. A singular system has None."""


def _lu(matrix: Array) -> Solver | None:
    factors, pivots, singular = dgetrf(matrix)
    return None if singular else lambda right: dgetrs(factors, pivots, right)[0]


def _dense_solver(hessian: Array, jacobian: Array) -> Solver | None:
    size = len(hessian)
    system = np.zeros((size + len(jacobian),) * 2)
    system[:size, :size], system[size:, :size], system[:size, size:] = hessian, jacobian, jacobian.T
    return _lu(system)


def _sparse_solver(hessian: Any, jacobian: Any) -> Solver | None:
    """By the null-space method, since the parameters' dense rows fill in the whole system's LU."""
    size = hessian.shape[0]
    free, columns = size - jacobian.shape[0], jacobian.tocsc()
    try:
        dependent = splu(columns[:, free:])
    except RuntimeError:
        return None
    basis = np.vstack([np.eye(free), -dependent.solve(columns[:, :free].toarray())])
    if (reduced := _lu(basis.T @ (hessian @ basis))) is None:
        return None

    def solve(right: Array) -> Array:
        step = np.concatenate([np.zeros(free), dependent.solve(right[size:])])
        step += basis @ reduced(basis.T @ (right[:size] - hessian @ step))
        return np.concatenate([step, dependent.solve((right[:size] - hessian @ step)[free:], "T")])

    return solve


@dataclass(frozen=True)
class Subproblem:
    """The solution of the quadratic programme at one point."""

    step: Array
    multipliers: Array
    slope: float  # f's derivative along the step
    curvature: float  # the step's squared length in standard errors
    restore: Callable[[Array], Array]  # the move that takes these values of c to zero


def sequential_quadratic(
    values: Callable[[Array], tuple[float, Array]],
    subproblem: Callable[[Array, Array], Subproblem | None],
    start: Array,
    max_iterations: int,
    tolerance: float = 1e-12,
    feasible: float = 1e-10,
) -> Optimum:
    """`values(z)` gives f and c, and `subproblem(z, c)` the next step, or None if it is singular.

    It has converged when c is within `feasible` of zero, relative to z, and the next step's
    curvature is below `tolerance`.
    """
    z, (value, residuals) = start, values(start)
    penalties = np.zeros(len(residuals))
    for iteration in range(max_iterations):
        if (local := subproblem(z, residuals)) is None:
            return Optimum(z, value, "the quadratic subproblem is singular", iteration)
        violation, needed = np.abs(residuals), np.abs(local.multipliers)
        if abs(local.curvature) < tolerance and violation.max() < feasible * (1 + np.abs(z).max()):
            return Optimum(z, value, "", iteration)
        penalties = np.maximum(1.5 * needed, (penalties + needed) / 2)
        descent = local.slope - penalties @ violation
        merit = value + penalties @ violation + 1e-12 * (1 + value)
        for length in 0.5 ** np.arange(30):
            allowed = merit + 1e-4 * length * descent
            trial = z + length * local.step
            reached, left = values(trial)
            if not reached + penalties @ np.abs(left) <= allowed and np.isfinite(left).all():
                trial = trial + local.restore(left - (1 - length) * residuals)
                reached, left = values(trial)
            if reached + penalties @ np.abs(left) <= allowed:
                break
        else:
            return Optimum(z, value, "no step lowers the merit function", iteration)
        z, value, residuals = trial, reached, left
    return Optimum(z, value, f"no convergence in {max_iterations} iterations", max_iterations)


def solve_program(
    program: Program, start: Array, max_iterations: int, tolerance: float = 1e-12
) -> Optimum:
    """`sequential_quadratic`, with each subproblem solved from the program's matrices."""
    size, last = len(start), list[Subproblem]()

    def subproblem(z: Array, residuals: Array) -> Subproblem | None:
        gradient, jacobian, hessian_at = program.derivatives(z)
        near = [each.multipliers for each in last if each.curvature < 10 * (size - len(residuals))]
        # Without the multipliers the Hessian is Fisher's, which always gives a descent step.
        for guess in (*near, np.zeros(len(residuals))):
            hessian = hessian_at(guess)
            factorise = _sparse_solver if sparse.issparse(hessian) else _dense_solver
            if (solver := factorise(hessian, jacobian)) is None:
                return None
            solve = solver
            step, multipliers = np.split(solve(-np.concatenate([gradient, residuals])), [size])
            if (curvature := step @ (hessian @ step)) > 0:
                break

        def restore(left: Array) -> Array:
            return solve(np.concatenate([np.zeros(size), -left]))[:size]

        last[:] = [Subproblem(step, multipliers, gradient @ step, curvature, restore)]
        return last[0]

    return sequential_quadratic(program.values, subproblem, start, max_iterations, tolerance)
