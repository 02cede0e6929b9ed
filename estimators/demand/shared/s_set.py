"""Stock and Wright's (2000) S set for the price coefficient: valid however weak the instruments.

    S(alpha) = min over the other parameters of  g' V^-1 g
    g = sum_i g_i,    V = sum_i g_i g_i',    g_i = z_i xi_i

V moves with the parameters, and i is a cluster where there are any. At the true alpha, S is
chi-squared with as many degrees of freedom as there are moments less other parameters, provided
that those are well identified. In a linear model this is Anderson and Rubin's (1949) set.

As alpha grows the error becomes the price itself, and S a test of the first stage. Where that
does not reject, the set is unbounded (Dufour 1997).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from iolab.dgp.base import Array
from iolab.dgp.demand.products import Products
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import EMPTY_SET, Estimate
from iolab.estimators.core.optimize import newton
from iolab.estimators.core.variance import group_sums
from iolab.estimators.demand.shared.equation import Equation

PriceInterval = Literal["wald", "s_set"]
ABOUT_INTERVAL = "for the price coefficient; the S set is valid under weak instruments"

Utilities = Callable[[Array], tuple[Array, Array]]
"""The left-hand side and its derivatives, at the nonlinear parameters; or `NotConverged`."""

TOLERANCE = 1e-5  # in S
FARTHEST = 50  # standard errors, beyond which a set counts as unbounded


@dataclass(frozen=True)
class SStatistic:
    """Half of S, as a function of the linear coefficients followed by the nonlinear parameters."""

    equation: Equation
    utilities: Utilities
    cluster: Array | None

    def __call__(self, parameters: Array) -> tuple[float, Array, Array]:
        """With its gradient and the Gauss-Newton matrix of Kleibergen's (2005) Jacobian."""
        x, z = self.equation.x, self.equation.z
        try:
            y, slope = self.utilities(parameters[x.shape[1] :])
        except NotConverged:
            return np.inf, parameters, np.eye(len(parameters))
        errors = self.equation.net(y) - x @ parameters[: x.shape[1]]
        moments = z * errors[:, None]
        if self.cluster is not None:
            moments = group_sums(moments, self.cluster)
        weight, total = np.linalg.inv(moments.T @ moments), moments.sum(axis=0)
        kept = 1 - moments @ (pull := weight @ total)  # the second term is V's own movement
        kept = kept if self.cluster is None else kept[self.cluster]
        moves = np.hstack([-x, self.equation.net(slope)]) if slope.size else -x
        jacobian = (z.T * kept) @ moves
        return total @ pull / 2, pull @ jacobian, jacobian.T @ weight @ jacobian

    def lowest(self, start: Array, free: Array, units: Array) -> tuple[float, Array]:
        """S at its minimum over the `free` parameters, and all of the parameters there."""

        def whole(values: Array) -> Array:
            parameters = start.copy()
            parameters[free] = values
            return parameters

        def rough(values: Array) -> tuple[float, Array, Array]:
            value, gradient, hessian = self(whole(values))
            return value, gradient[free], hessian[free][:, free]

        def exact(values: Array) -> tuple[float, Array, Array]:
            value, gradient, hessian = rough(values)
            if np.isfinite(value):
                steps = 1e-5 * units[free]
                moved = np.array([rough(values + step)[1] for step in np.diag(steps)])
                hessian = (moved - gradient) / steps[:, None]
            return value, gradient, (hessian + hessian.T) / 2

        if not free.any():
            return 2 * self(start)[0], start
        # Gauss-Newton omits curvature that matters where a column is weak, as a sigma's near zero.
        weak = (rough(start[free])[2].diagonal() * units[free] ** 2 < 0.1).any()
        found = newton(rough, start[free], TOLERANCE, 0 if weak else 8)
        if found.failure:
            found = newton(exact, found.x, TOLERANCE, 60)
        if found.failure:
            raise NotConverged(f"the S set could not be traced: {found.failure}")
        return 2 * found.value, whole(found.x)


def s_set(
    equation: Equation,
    price: str,
    utilities: Utilities,
    estimates: Array,
    units: Array,
    cluster: Array | None,
) -> Estimate:
    """The 95% set's least and greatest values. `units` are about the estimates' standard errors."""
    at, count = equation.names.index(price), equation.z.shape[1]
    if cluster is not None and cluster.max() < count:
        raise DataError(
            f"{cluster.max() + 1} clusters cannot give an S set from {count} moments; set "
            "interval=wald or errors=robust"
        )
    critical, others = chdtri(count - len(estimates) + 1, 0.05), np.arange(len(estimates)) != at
    statistic = SStatistic(equation, utilities, cluster)
    if _at_infinity(equation, at, cluster) <= critical:
        ends = (-np.inf, np.inf)
    else:
        least, centre = statistic.lowest(estimates, np.ones(len(estimates), bool), units)
        ends = EMPTY_SET
        if least < critical:
            low, high = (
                _end(statistic, centre, others, side * units, least, critical) for side in (-1, 1)
            )
            ends = (low, high)
    note = f"the interval of 'beta_{price}' is the S set, which weak instruments do not distort"
    if ends == EMPTY_SET:
        note = f"the S set of 'beta_{price}' is empty: the data reject the instruments or the model"
    elif np.isinf(ends).any():
        note = f"the S set of 'beta_{price}' is unbounded: the instruments may not move the price"
    return Estimate(intervals={f"beta_{price}": ends}, notes=(note,))


def one_price_term(products: Products, equation: Equation) -> str:
    """The term whose coefficient the set is for."""
    if len(names := [name for name in equation.names if products.holds_price(name)]) != 1:
        raise DataError(f"the S set needs one term in the price in columns.x, not {len(names)}")
    return names[0]


def fixed(y: Array) -> Utilities:
    """The left-hand side of a linear model."""
    return lambda theta: (y, np.empty((len(y), 0)))


def _at_infinity(equation: Equation, at: int, cluster: Array | None) -> float:
    """The limit of S at any fixed nonlinear parameters, where the price is all of the error."""
    price, others = equation.x[:, at], np.arange(len(equation.names)) != at
    x, z = equation.x[:, others], equation.z
    units = np.linalg.norm(price) / np.linalg.norm(x, axis=0)
    start = np.insert(np.linalg.lstsq(z.T @ x * units, z.T @ price)[0] * units, at, 0)
    if np.linalg.norm(price - z @ (z.T @ price) / len(z)) < 1e-7 * np.linalg.norm(price):
        return np.inf  # a perfect first stage
    statistic = SStatistic(equation, fixed(price), cluster)
    return statistic.lowest(start, others, np.insert(units, at, 1))[0]


def _end(
    statistic: SStatistic, centre: Array, free: Array, units: Array, least: float, critical: float
) -> float:
    """Walk out from the minimum, in the direction of `units`, to where S crosses `critical`."""
    (at,), hessian = np.flatnonzero(~free), statistic(centre)[2]
    path = np.linalg.solve(hessian * np.outer(units, units), ~free)
    path *= units / path[at]  # how the best other parameters move with the price coefficient
    room = np.sqrt(critical - least)
    seen = {0.0: (-room, centre)}

    def excess(distance: float) -> float:
        """The root makes it nearly linear."""
        if distance not in seen:
            near = min(seen, key=lambda each: abs(each - distance))
            start = seen[near][1] + (distance - near) * path
            try:
                value, found = statistic.lowest(start, free, np.abs(units))
            except NotConverged:  # again, with no guess at how the others move
                start = np.where(free, seen[near][1], start)
                value, found = statistic.lowest(start, free, np.abs(units))
            seen[distance] = (np.sqrt(max(value - least, 0)) - room, found)
        return seen[distance][0]

    inner, outer = 0.0, 1.25 * room
    for _ in range(12):
        try:
            if excess(outer) >= 0:
                return float(centre[at] + units[at] * brentq(excess, inner, outer, xtol=1e-3))
            inner, outer = outer, 2 * outer
        except NotConverged:
            outer = (inner + outer) / 2
        if inner > FARTHEST:
            break
    if not inner:
        raise NotConverged("the S set could not be traced away from its centre")
    return float(np.sign(units[at]) * np.inf)  # nothing within reach is rejected
