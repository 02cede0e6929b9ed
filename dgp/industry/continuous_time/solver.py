"""Equilibria as roots of a smooth system: Newton's method, implicit derivatives, continuation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import bicgstab, gmres

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.continuous_time.chain import JumpProcess

System = Callable[[Array], tuple[Array, Any, Array]]
"""Unknowns -> the residuals, their Jacobian (dense or sparse), and their slopes in parameters."""


@dataclass(frozen=True, eq=False)
class ContinuousEquilibrium:
    theta: Array
    unknowns: Array
    slopes: Array  # (unknowns, parameters)
    chain: JumpProcess

    def guess(self, theta: Array) -> Array:
        return self.unknowns + self.slopes @ (theta - self.theta)


Solver = Callable[[Array, Array], ContinuousEquilibrium]
"""Parameters and a guess at the unknowns -> the equilibrium nearby."""


def _solve(matrix: Any, right: Array) -> Array:
    if isinstance(matrix, np.ndarray):
        try:
            return np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            raise NotConverged("the equilibrium conditions are singular") from None
    if right.ndim == 2:
        return np.column_stack([_solve(matrix, column) for column in right.T])
    # BiCGSTAB is the faster, but can break down, and its test for that is not free of units.
    size = np.abs(right).max() or 1.0
    found, failed = bicgstab(matrix, right / size, rtol=1e-10, atol=0, maxiter=500)
    if failed:
        found, failed = gmres(matrix, right / size, rtol=1e-10, atol=0, restart=100, maxiter=20)
    if failed:
        raise NotConverged("the equilibrium conditions are nearly singular")
    return size * found


def find_root(system: System, guess: Array) -> tuple[Array, Array]:
    """The root, and its derivatives in the parameters by the implicit function theorem."""
    unknowns = guess
    with np.errstate(all="ignore"):  # a step that overflows is shortened
        residual, jacobian, direct = system(unknowns)
        for _ in range(30):
            if np.abs(residual).max() <= 1e-12 * (1 + np.abs(unknowns).max()):
                return unknowns, -_solve(jacobian, direct)
            if not np.isfinite(size := residual @ residual):
                break
            step = _solve(jacobian, residual)
            for length in 0.5 ** np.arange(8):
                trial = system(unknowns - length * step)
                if trial[0] @ trial[0] < size:
                    break
            else:
                break
            unknowns, (residual, jacobian, direct) = unknowns - length * step, trial
    raise NotConverged(f"no equilibrium found: a residual of {np.abs(residual).max():.1e} is left")


def follow(
    solver: Solver, start: ContinuousEquilibrium, theta: Array, step: float = 0.5
) -> ContinuousEquilibrium:
    """Carry an equilibrium along the line to `theta`, halving any step that fails."""
    current, done = start, 0.0
    while done < 1:
        share = min(done + step, 1.0)
        there = (1 - share) * start.theta + share * theta
        try:
            current, done = solver(there, current.guess(there)), share
        except NotConverged:
            if (step := step / 2) < 1 / 256:
                raise
    return current
