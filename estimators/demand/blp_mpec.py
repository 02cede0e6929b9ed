"""Dube, Fox and Su (2012): BLP as a constrained problem, with no inner loop.

    min over (theta, delta)  |M delta|^2 / 2     subject to  f = log S - log s(delta, theta) = 0

Sequential quadratic programming moves theta and delta together, from the plain logit's delta;
the shares match only at the end. The constraints' Jacobian has one block a market, so each
quadratic programme is solved by eliminating delta market by market (Nocedal and Wright 2006,
chapter 18): with c the Newton correction to delta and T = ddelta/dtheta,

    dtheta minimises |M (delta + c + T dtheta)|^2,     ddelta = c + T dtheta.

A step must lower the exact penalty |M delta|^2 / 2 + penalty * sum |f|.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.demand.products import Products
from iolab.dgp.errors import NotConverged
from iolab.estimators.core.sqp import Subproblem, sequential_quadratic
from iolab.estimators.demand.shared.blp_gmm import TOLERANCE, RandomCoefficients
from iolab.estimators.demand.shared.blp_model import DemandCriterion, DemandModel, DemandPoint
from iolab.estimators.demand.shared.tastes import Tastes


@dataclass(frozen=True)
class BLPMPEC(RandomCoefficients):
    def model(self, products: Products, tastes: Tastes) -> DemandModel:
        return DemandModel(products, tastes)

    def search(
        self, model: DemandModel, criterion: DemandCriterion, theta: Array, near: DemandPoint | None
    ) -> DemandPoint:
        delta = near.delta if near else model.products.log_odds
        matrix = criterion.standardised(model.point(theta, delta, np.zeros_like(model.tastes.x)))
        size, patience, latest = len(theta), 12 + len(theta), list[Iterate]()

        def values(z: Array) -> tuple[float, Array]:
            f = model.shares_at(z[:size], z[size:], np.inf)[2]
            return float(np.sum((matrix @ z[size:]) ** 2) / 2), f

        def subproblem(z: Array, f: Array) -> Subproblem | None:
            latest[:] = [here := Iterate.at(model, matrix, z[:size], z[size:])]
            if not np.isfinite(here.gradient).all():
                return None
            return here.subproblem(model, _move(here, model, exact=next(steps) >= patience))

        start, steps = np.append(theta, delta), count()
        with np.errstate(invalid="ignore", over="ignore"):  # a wild trial is rejected by its merit
            found = sequential_quadratic(
                values, subproblem, start, patience + 100, TOLERANCE, 1e-12
            )
        if found.failure:
            raise NotConverged(found.failure)
        return model.point(latest[0].theta, latest[0].delta, latest[0].tangent)


@dataclass(frozen=True)
class Iterate:
    """A point, feasible or not, with the constraints linearised there."""

    matrix: Array  # M
    theta: Array
    delta: Array
    f: Array
    chosen: Array  # each consumer's choice probabilities
    correction: Array  # c
    tangent: Array  # T
    multipliers: Array
    gradient: Array  # of the quadratic programme in theta, once delta is eliminated

    @classmethod
    def at(cls, model: DemandModel, matrix: Array, theta: Array, delta: Array) -> "Iterate":
        _, chosen, f = model.shares_at(theta, delta, np.inf)
        shares = model.shares * np.exp(-f)
        solved = model.derivatives(chosen, shares * f, (matrix @ delta) @ matrix)
        tangent, correction, multipliers = solved[:, :-2], solved[:, -2], shares * solved[:, -1]
        gradient = (matrix @ (delta + correction)) @ (matrix @ tangent)
        return cls(matrix, theta, delta, f, chosen, correction, tangent, multipliers, gradient)

    def subproblem(self, model: DemandModel, move: Array) -> Subproblem:
        """The step that moves theta so, and delta as the linearised constraints then require."""
        step, shares = self.correction + self.tangent @ move, model.shares * np.exp(-self.f)
        rise = (self.matrix @ self.delta) @ (self.matrix @ step)
        # The move may be damped, so these multipliers need not be its own. One penalty above
        # them all is exact, and the second term makes this step go downhill.
        violation = max(np.abs(self.f).sum(), 1e-11)
        penalty = max(np.abs(self.multipliers).max(), 2 * rise / violation, 1e-3)
        return Subproblem(
            np.append(move, step),
            np.full(len(step), penalty),
            rise,
            float(-self.gradient @ move),
            lambda left: np.append(0 * move, model.derivatives(self.chosen, shares * left)[:, -1]),
        )


def _move(here: Iterate, model: DemandModel, exact: bool) -> Array:
    """The step in theta, on Gauss-Newton's reduced Hessian or, once that is slow, the true one."""
    slope, units = here.matrix @ here.tangent, model.units
    hessian = slope.T @ slope
    if exact:
        for k, size in enumerate(1e-6 * np.maximum(np.abs(here.theta), units)):
            step = size * np.eye(len(units))[k]
            moved = Iterate.at(
                model, here.matrix, here.theta + step, here.delta + here.tangent @ step
            )
            hessian[k] = (moved.gradient - here.gradient) / size
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2 * np.outer(units, units))
    damping = 1e-14 * np.abs(curvatures).max() + 1e-300
    while True:  # Levenberg's damping shortens the step in theta, and leaves c whole
        move = -units * (axes @ (axes.T @ (units * here.gradient) / (np.abs(curvatures) + damping)))
        if model.within_reach(here.theta + move, here.theta):
            return move
        damping *= 2
