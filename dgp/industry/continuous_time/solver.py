"""The game's equilibria with their derivatives in the parameters, and their continuation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import bicgstab, gmres

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.industry.continuous_time.chain import JumpProcess
from iolab.dgp.numerics.roots import follow_branch, newton_root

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

    def linearised(unknowns: Array) -> tuple[Array, list[Any]]:
        residual, *derivatives = system(unknowns)
        return residual, derivatives

    root, (jacobian, direct) = newton_root(
        linearised,
        lambda residual, derivatives: -_solve(derivatives[0], residual),
        guess,
        lambda unknowns: 1e-12 * (1 + np.abs(unknowns).max()),
        max_iterations=30,
    )
    return root, -_solve(jacobian, direct)


def follow(solver: Solver, start: ContinuousEquilibrium, theta: Array) -> ContinuousEquilibrium:
    """Carry an equilibrium along the line to `theta`."""

    def at(share: float) -> Array:
        return (1 - share) * start.theta + share * theta

    return follow_branch(
        start,
        lambda play: play.unknowns,
        lambda play, _, there: play.guess(at(there)),
        lambda guess, there: solver(at(there), guess),
        longest=1 + np.abs(start.unknowns).max(),
    )
