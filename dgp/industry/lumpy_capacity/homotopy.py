"""A path of roots of F(x, t), followed from t = 0 to t = 1 by its arc length.

The path may turn back in t. Its direction is kept by the sign of the determinant of the Jacobian
bordered with the tangent, which is constant along it (Allgower and Georg 1990).
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged

Residual = Callable[[Array], Array]
"""A point (x, t), all of order one -> F, or its Jacobian (equations, equations + 1)."""

_TOLERANCE = 1e-8


def trace(residual: Residual, jacobian: Residual, start: Array, max_steps: int = 5000) -> Array:
    """The x at which the path from the root `start` reaches t = 1."""
    point, along = np.append(start, 0.0), np.eye(1, len(start) + 1, len(start))[0]
    tangent, orientation = _tangent(jacobian(point), along)
    length = 0.01
    for _ in range(max_steps):
        last = point[-1] + length * tangent[-1] >= 1
        if last:
            length = (1 - point[-1]) / tangent[-1]
        guess = point + length * tangent
        found, steps = _correct(residual, jacobian, guess, along if last else tangent)
        if found is not None and last:
            return found[:-1]
        if found is not None and found[-1] < 1 and np.linalg.norm(found - guess) <= length / 2:
            ahead, sign = _tangent(jacobian(found), tangent)
            if sign == orientation:  # otherwise the step has landed on a stretch that runs back
                point, tangent, length = found, ahead, length * (2.0 if steps <= 3 else 1.2)
                continue
        if (length := length / 2) < 1e-13:
            break
    raise NotConverged(f"the path of equilibria was lost {point[-1]:.0%} of the way along")


def _tangent(slopes: Array, near: Array) -> tuple[Array, bool]:
    """The unit tangent on the side of `near`, and the sign of the bordered determinant."""
    lu, pivots, _ = dgetrf(np.vstack([slopes, near]))
    tangent = dgetrs(lu, pivots, np.eye(1, len(near), len(slopes))[0])[0]
    flips = (lu.diagonal() < 0).sum() + (pivots != np.arange(len(near))).sum()
    return tangent / np.linalg.norm(tangent), bool(flips % 2)


def _correct(
    residual: Residual, jacobian: Residual, point: Array, normal: Array
) -> tuple[Array | None, int]:
    """Newton's method within a plane: the root, or None if it strays, and the steps taken."""
    before = np.inf
    for steps in range(8):
        gap = residual(point)
        if (size := np.abs(gap).max()) <= _TOLERANCE:
            return point, steps
        if not size < before:
            break
        lu, pivots, singular = dgetrf(np.vstack([jacobian(point), normal]))
        if singular:
            break
        point, before = point - dgetrs(lu, pivots, np.append(gap, 0.0))[0], size
    return None, steps
