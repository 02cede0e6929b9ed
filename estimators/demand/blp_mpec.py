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

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.demand.products import Products
from iolab.dgp.errors import NotConverged
from iolab.estimators.demand.shared.blp_gmm import TOLERANCE, RandomCoefficients
from iolab.estimators.demand.shared.blp_model import DemandCriterion, DemandModel, DemandPoint
from iolab.estimators.demand.shared.tastes import Tastes

FEASIBLE = 1e-11  # the largest error in a log share at a solution


@dataclass(frozen=True)
class BLPMPEC(RandomCoefficients):
    def model(self, products: Products, tastes: Tastes) -> DemandModel:
        return DemandModel(products, tastes)

    def search(
        self, model: DemandModel, criterion: DemandCriterion, theta: Array, near: DemandPoint | None
    ) -> DemandPoint:
        delta = near.delta if near else model.products.log_odds
        matrix = criterion.standardised(model.point(theta, delta, np.zeros_like(model.tastes.x)))
        here, penalty = Iterate.at(model, matrix, theta, delta), 0.0
        patience = 12 + len(theta)
        for iteration in range(patience + 100):
            if not np.isfinite(here.gradient).all():
                raise NotConverged("the share constraints have a singular Jacobian")
            move = _move(here, model, exact=iteration >= patience)
            if -here.gradient @ move <= TOLERANCE and np.abs(here.f).max() <= FEASIBLE:
                return model.point(here.theta, here.delta, here.tangent)
            here, penalty = _line_search(here, model, move, penalty)
        raise NotConverged(f"no convergence in {iteration + 1} iterations")


@dataclass(frozen=True)
class Iterate:
    """A point, feasible or not, with the constraints linearised there."""

    matrix: Array  # M
    theta: Array
    delta: Array
    f: Array
    correction: Array  # c
    tangent: Array  # T
    multipliers: Array
    gradient: Array  # of the quadratic programme in theta, once delta is eliminated

    @classmethod
    def at(cls, model: DemandModel, matrix: Array, theta: Array, delta: Array) -> "Iterate":
        _, chosen, f = model.shares_at(theta, delta, np.inf)
        shares = model.shares * np.exp(-f)
        with np.errstate(invalid="ignore", over="ignore"):  # a wild trial is rejected by its merit
            solved = model.derivatives(chosen, shares * f, (matrix @ delta) @ matrix)
            tangent, correction = solved[:, :-2], solved[:, -2]
            gradient = (matrix @ (delta + correction)) @ (matrix @ tangent)
            return cls(
                matrix, theta, delta, f, correction, tangent, shares * solved[:, -1], gradient
            )

    def merit(self, penalty: float) -> float:
        if not np.isfinite(self.gradient).all():
            return np.inf
        return float(np.sum((self.matrix @ self.delta) ** 2) / 2 + penalty * np.abs(self.f).sum())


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


def _line_search(
    here: Iterate, model: DemandModel, move: Array, penalty: float
) -> tuple[Iterate, float]:
    step, violation = here.correction + here.tangent @ move, np.abs(here.f).sum()
    rise = (here.matrix @ here.delta) @ (here.matrix @ step)
    # A penalty above every multiplier is exact; the second term makes this step go downhill.
    needed = max(1.5 * np.abs(here.multipliers).max(), 2 * rise / max(violation, FEASIBLE), 1e-3)
    penalty = max(needed, (penalty + needed) / 2)
    merit, descent = here.merit(penalty), rise - penalty * violation
    rounding = 1e-13 * merit + 1e-15 * penalty * len(step)
    for length in 0.5 ** np.arange(30):
        theta, wanted = here.theta + length * move, merit + 0.1 * length * descent + rounding
        trial = Iterate.at(model, here.matrix, theta, here.delta + length * step)
        if np.isfinite(trial.correction).all() and not trial.merit(penalty) <= wanted:
            # The second-order correction, without which curved constraints refuse good steps.
            bend = trial.correction - (1 - length) * here.correction
            trial = Iterate.at(model, here.matrix, theta, trial.delta + bend)
        if trial.merit(penalty) <= wanted:
            return trial, penalty
    raise NotConverged("no step lowers the objective or the constraints' violation")
