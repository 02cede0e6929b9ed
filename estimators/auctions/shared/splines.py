"""Log densities as cubic splines, with a penalty on their roughness.

Third differences of the coefficients are penalised (Eilers and Marx 1996), so a normal density
costs nothing. `choose_penalty` maximises the marginal likelihood (Wood and Fasiolo 2017).
"""

from collections.abc import Callable, Sequence

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.estimators.core.optimize import newton

Objective = Callable[[Array], tuple[float, Array, Array]]
Maximiser = Callable[[Array, Array], tuple[Array, Array]]
"""A penalty and a start -> the penalised maximum, and the Hessian there."""

_WEIGHTS = (1e-3, 100.0)  # the least and the most penalty


def cubic_basis(points: Array, spacing: float) -> tuple[Array, Array]:
    """Cubic B-splines (points, knots) on even knots, and the knots."""
    first, last = np.floor(points[0] / spacing) - 1, np.ceil(points[-1] / spacing) + 1
    knots = spacing * np.arange(first, last + 1)
    distance = np.abs(points[:, None] - knots) / spacing
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6, knots


def differences(size: int, parts: Sequence[slice], order: int) -> list[Array]:
    """For each part of `size` coefficients, the matrix of its summed squared differences."""
    steps = (np.diff(np.eye(size)[part], order, axis=0) for part in parts)
    return [each.T @ each for each in steps]


def penalised_maximum(
    objective: Objective, penalty: Array, centre: Array, start: Array
) -> tuple[Array, Array]:
    """The penalised maximum to a tenth of a standard error, and the Hessian there."""
    last: list[Array] = []

    def penalised(theta: Array) -> tuple[float, Array, Array]:
        value, gradient, hessian = objective(theta)
        pull = penalty @ (theta - centre)
        last[:] = [hessian + penalty]
        return value + (theta - centre) @ pull / 2, gradient + pull, last[0]

    found = newton(penalised, start, tolerance=0.01, max_iterations=500)
    if found.failure:
        raise NotConverged(f"the sieve likelihood of the two parts: {found.failure}")
    return found.x, last[0]


def choose_penalty(
    stages: Sequence[Maximiser], parts: Sequence[slice], faint: Array, theta: Array
) -> tuple[Array, Array]:
    """The penalty, beyond a `faint` one, and the maximum. Each stage starts where the last ends."""
    roughness, weights = differences(len(theta), parts, 3), np.full(len(parts), _WEIGHTS[1])
    ranks = np.array([len(theta[part]) - 3 for part in parts])
    for maximise in stages:
        for _ in range(30):
            penalty = faint + np.tensordot(weights, roughness, 1)
            theta, hessian = maximise(penalty, theta)
            curvatures, axes = np.linalg.eigh(hessian - penalty)
            spread = np.linalg.inv((axes * np.maximum(curvatures, 0)) @ axes.T + penalty)
            free = ranks - weights * [np.vdot(spread, each) for each in roughness]
            found = np.array([theta @ each @ theta for each in roughness])
            updated = np.clip(free / np.maximum(found, 1e-12), *_WEIGHTS)
            if np.abs(np.log(updated / weights)).max() < 0.1:
                break
            weights = updated
    return penalty, theta
