"""The demand side of Berry, Levinsohn and Pakes (1995), and its GMM criterion.

At nonlinear parameters theta, each equation has a left-hand side y(theta) = X beta + error;
for demand it is the mean utility delta(theta). The linear parameters beta are concentrated out,
which leaves a least-squares problem in theta: n g'Wg = |M y(theta)|^2 for a fixed matrix M.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from iolab.dgp.base import Array
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.instruments import Columns
from iolab.dgp.demand.products import Products, market_starts
from iolab.dgp.errors import NotConverged
from iolab.estimators.core.gmm import GMM
from iolab.estimators.core.variance import require_rank
from iolab.estimators.demand.shared.blp_instruments import excluded_instruments
from iolab.estimators.demand.shared.equation import Equation, characteristics
from iolab.estimators.demand.shared.inversion import METHODS, invert_shares, utility_derivatives
from iolab.estimators.demand.shared.tastes import Tastes


@dataclass(frozen=True)
class DemandPoint:
    """The model at one theta. `y` and its derivative `slope` stack the equations' rows."""

    theta: Array
    delta: Array
    delta_slope: Array  # (rows, parameters)
    y: Array
    slope: Array


class DemandCriterion:
    """The GMM objective for one set of equations and one weight."""

    def __init__(self, equations: Sequence[Equation], weight: Array) -> None:
        self.equations, self.weight, self.rows = equations, weight, len(equations[0].z)
        self.projection = block_diag(*(each.z.T / self.rows for each in equations))
        self.linear = block_diag(*(each.z.T @ each.x / self.rows for each in equations))
        names = [name for each in equations for name in each.names]
        require_rank(self.linear.T @ self.linear, names, "is not identified by the instruments")
        root = np.linalg.cholesky(weight).T
        basis, triangle = np.linalg.qr(root @ self.linear)
        self.to_beta = np.linalg.solve(triangle, basis.T @ root)
        self.matrix = np.sqrt(self.rows) * (root - basis @ (basis.T @ root)) @ self.projection

    def errors(self, point: DemandPoint) -> tuple[Array, list[Array]]:
        """The linear parameters, and each equation's errors."""
        beta = self.to_beta @ (self.projection @ point.y)
        errors, used = [], 0
        for each, y in zip(self.equations, point.y.reshape(-1, self.rows), strict=True):
            errors.append(each.net(y) - each.x @ beta[used : used + len(each.names)])
            used += len(each.names)
        return beta, errors

    def gmm(self, point: DemandPoint) -> GMM:
        """The fit at this point, with the linear parameters first."""
        beta, errors = self.errors(point)
        pairs = zip(self.equations, errors, strict=True)
        moments = np.hstack([each.z * error[:, None] for each, error in pairs])
        slope = np.hstack([-self.linear, self.projection @ point.slope])
        objective = float(np.sum((self.matrix @ point.y) ** 2))
        return GMM(np.append(beta, point.theta), objective, "", moments, slope, self.weight)

    def standardised(self, point: DemandPoint) -> Array:
        """M, scaled so that |My|^2 is about chi-squared: tolerances are then in standard errors."""
        moments = self.gmm(point).moments
        variance = np.sum(self.weight * (moments.T @ moments)) / moments.size
        return self.matrix / np.sqrt(max(variance, 1e-8))


class DemandModel:
    """Mean utilities as a function of theta, the sigmas and pis."""

    def __init__(
        self, products: Products, tastes: Tastes, method: str = "newton", tolerance: float = 1e-13
    ) -> None:
        self.products, self.tastes = products, tastes
        self.method, self.tolerance = METHODS.index(method), tolerance
        self.starts, self.shares = market_starts(products.market), products.shares.copy()
        self.names, self.gram = list(tastes.terms), tastes.gram()
        self.units = 1 / np.sqrt(np.diag(self.gram))
        price = (products.price_name,)
        self.equation = Equation.of(characteristics(products), price, products.effects())

    def shares_at(self, theta: Array, delta: Array, tolerance: float) -> tuple[Array, Array, Array]:
        """delta inverted to a tolerance, the choice probabilities there, and log S - log s."""
        tastes, delta = self.tastes, delta.copy()
        chosen, residual = np.empty((len(delta), tastes.v.shape[1])), np.full(len(delta), np.inf)
        inputs = (self.shares, tastes.x, tastes.v * theta, tastes.weights, self.starts)
        if (t := invert_shares(delta, *inputs, self.method, tolerance, chosen, residual)) >= 0:
            label = self.products.labels[t]
            raise NotConverged(f"the shares of market {label} could not be inverted")
        return delta, chosen, residual

    def derivatives(self, chosen: Array, *further: Array) -> Array:
        """ddelta/dtheta at unchanged shares, and (ds/ddelta)^-1 times any `further` vectors."""
        columns = np.column_stack(further) if further else np.empty((len(chosen), 0))
        tastes = self.tastes
        return utility_derivatives(chosen, tastes.x, tastes.v, tastes.weights, self.starts, columns)

    def at(self, theta: Array, near: DemandPoint | None = None) -> DemandPoint:
        """Invert the shares, starting from the tangent at a point nearby or else from the logit."""
        guess = self.products.log_odds
        if near is not None:
            guess = near.delta + near.delta_slope @ (theta - near.theta)
        delta, chosen, _ = self.shares_at(theta[: self.tastes.x.shape[1]], guess, self.tolerance)
        return self.point(theta, delta, self.derivatives(chosen))

    def point(self, theta: Array, delta: Array, delta_slope: Array) -> DemandPoint:
        return DemandPoint(theta, delta, delta_slope, delta, delta_slope)

    def within_reach(self, theta: Array, origin: Array) -> bool:
        """Is this step worth an inversion? One that would dwarf today's tastes is not."""
        size = len(self.gram)
        step, origin = (theta - origin)[:size], origin[:size]
        return bool(step @ self.gram @ step <= 4 + 2 * origin @ self.gram @ origin)

    def demand(self, theta: Array, delta: Array, price_coefficient: float) -> Demand:
        tastes, market = self.tastes, self.products.market
        scaled = tastes.v * theta[: tastes.x.shape[1]]
        utilities = delta[:, None]
        for k, x in enumerate(tastes.x.T):
            utilities = utilities + x[:, None] * scaled[:, :, k][market]
        slopes = price_coefficient + scaled @ tastes.on_price
        return Demand(market, self.products.prices, utilities, slopes, tastes.weights)

    def equations(self, kind: str) -> list[Equation]:
        excluded = excluded_instruments(self.products, self.equation, self.tastes, kind)
        return [self.equation.instrumented(excluded, prune=kind != "given")]

    def complete(self, theta: Array, equations: Sequence[Equation]) -> Array:
        """Start values for every nonlinear parameter, given those of the tastes."""
        return theta

    def optimal_equations(self, point: DemandPoint, criterion: DemandCriterion) -> list[Equation]:
        """Chamberlain's (1987) E[dxi/dtheta | Z], approximated at xi = 0 and predicted prices.

        The approximation is that of Berry, Levinsohn and Pakes (1999).
        """
        products, first = self.products, criterion.equations[0]
        beta, (xi,) = criterion.errors(point)
        prices = first.predict(products.prices)
        slope = beta[first.names.index(products.price_name)]
        delta = point.delta - xi + slope * (prices - products.prices)
        expected = self.facing(prices)
        derivatives = expected.derivatives(expected.shares_at(point.theta, delta, np.inf)[1])
        optimal: Columns = dict(zip(self.names, derivatives.T, strict=True))
        return [self.equation.instrumented({"expected price": prices} | optimal, prune=True)]

    def facing(self, prices: Array) -> Self:
        """This model with other prices in its tastes and markups."""
        other = copy(self)
        other.products = replace(self.products, prices=prices)
        other.tastes = self.tastes.at_prices(prices)
        return other
