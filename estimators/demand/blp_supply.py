"""BLP with its supply side (Berry, Levinsohn and Pakes 1995; Conlon and Gortmaker 2020).

    delta_j(theta) - alpha p_j       = x_j'beta  + xi_j         demand
    p_j - markup_j(theta, alpha)     = w_j'gamma + omega_j      marginal cost

Markups come from Bertrand-Nash pricing, so the price coefficient alpha enters both equations
and is searched over with theta. If conduct is right, markups that vary with a product's rivals
identify alpha even where cost shifters are weak.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from iolab.dgp.base import CONSTANT, Array
from iolab.dgp.checks import require
from iolab.dgp.demand.bertrand import Demand, equilibrium, ownership_of
from iolab.dgp.demand.outcomes import Ownership, price_derivatives
from iolab.dgp.demand.products import Products
from iolab.dgp.errors import DataError, MissingColumn, NotConverged
from iolab.estimators.demand.blp import BLP
from iolab.estimators.demand.shared.blp_instruments import excluded_instruments
from iolab.estimators.demand.shared.blp_model import DemandCriterion, DemandModel, DemandPoint
from iolab.estimators.demand.shared.equation import (
    Equation,
    characteristics,
    columns_of,
    given_instruments,
)
from iolab.estimators.demand.shared.tastes import Tastes


@dataclass(frozen=True)
class BLPSupply(BLP):
    """Random-coefficients logit, jointly with Bertrand firms' marginal costs."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.interval == "wald", "the S set is for demand alone: use blp or blp_mpec")

    def model(self, products: Products, tastes: Tastes) -> DemandModel:
        return JointModel(products, tastes, self.inversion, self.inner_tolerance)


class JointModel(DemandModel):
    """Demand and marginal costs as functions of the sigmas, the pis and, last, alpha."""

    def __init__(self, products: Products, tastes: Tastes, method: str, tolerance: float) -> None:
        super().__init__(products, tastes, method, tolerance)
        self.firms = Ownership.of(products.market, products.sample.codes("firm_ids")[0])
        costs = columns_of(products, "cost")
        if not costs or (list(costs) == [CONSTANT] and not self.equation.effects):
            raise MissingColumn("nothing is said to be in marginal cost (set columns.cost)")
        if products.price_name in costs:
            raise DataError(f"columns.cost cannot hold the price, '{products.price_name}'")
        self.cost_equation = Equation.of(costs, (), self.equation.effects)
        self.names = [*self.names, f"beta_{products.price_name}"]
        self.units = np.append(self.units, 1 / np.abs(products.prices).mean())
        rows = np.arange(len(products.market))
        self.by_market = csr_array((np.ones(len(rows)), (products.market, rows)))
        self.by_firm = csr_array((np.ones(len(rows)), (self.firms.codes, rows)))

    def point(self, theta: Array, delta: Array, delta_slope: Array) -> DemandPoint:
        prices, alpha = self.products.prices, theta[-1]
        markup, markup_slope = self.markups(self.demand(theta, delta, alpha), delta_slope)
        return DemandPoint(
            theta,
            delta,
            np.column_stack([delta_slope, np.zeros(len(delta))]),
            np.concatenate([delta - alpha * prices, prices - markup]),
            np.vstack([np.column_stack([delta_slope, -prices]), -markup_slope]),
        )

    def markups(self, demand: Demand, delta_slope: Array) -> tuple[Array, Array]:
        """Markups m and their derivatives, from s + Dm = 0 at fixed shares: dm = -D^-1 (dD) m.

        (Dm)_j = sum_i w_i a_i P_ij (m_j - profit_i), where profit_i = sum_k m_k P_ik over j's firm.
        """
        tastes, market, firm = self.tastes, demand.market, self.firms.codes
        try:
            inverses = [np.linalg.inv(each) for each in price_derivatives(demand, self.firms)]
        except np.linalg.LinAlgError:
            raise NotConverged("demand does not respond to price, so it has no markups") from None

        def solve(columns: Array) -> Array:
            result = np.empty(columns.shape)
            for rows, inverse in zip(self.firms.blocks, inverses, strict=True):
                result[rows] = -inverse @ columns[rows]
            return result

        chosen = demand.choices[0]
        weighted, slopes = demand.weights[market] * chosen, demand.slopes[market]
        markup = solve(demand.shares[:, None])
        earned = markup * chosen
        gain = markup - (self.by_firm @ earned)[firm]
        moved = np.empty((len(market), len(self.names)))
        for k, on_price in enumerate(tastes.on_price):
            trait = tastes.v[market, :, k]
            utility = delta_slope[:, k, None] + tastes.x[:, k, None] * trait
            growth = utility - (self.by_market @ (chosen * utility))[market]  # d log P_ij
            profit = (self.by_firm @ (earned * growth))[firm]
            change = slopes * (growth * gain - profit) + on_price * trait * gain
            moved[:, k] = np.einsum("ji,ji->j", weighted, change)
        moved[:, -1] = np.einsum("ji,ji->j", weighted, gain)
        return markup[:, 0], solve(moved)

    def within_reach(self, theta: Array, origin: Array) -> bool:
        # Markups have a pole at alpha = 0, which a step must not jump.
        return bool(theta[-1] < origin[-1] / 4) and super().within_reach(theta, origin)

    def equations(self, kind: str) -> list[Equation]:
        (demand,) = super().equations(kind)
        if kind == "given":
            excluded = given_instruments(self.products, "supply_instruments")
        else:
            # A price elsewhere carries the common cost shock, which is in omega.
            kind = "own" if kind == "hausman" else kind
            excluded = excluded_instruments(self.products, self.equation, self.tastes, kind)
        cost = self.cost_equation.instrumented(excluded, prune=kind != "given")
        return [_without_price(demand), cost]

    def complete(self, theta: Array, equations: Sequence[Equation]) -> Array:
        """alpha starts at its 2SLS value, or lower if some consumer would then be inelastic."""
        delta = self.shares_at(theta, self.products.log_odds, 1e-8)[0]
        linear = replace(self.equation, z=equations[0].z)
        alpha = linear.solve(delta).estimates[linear.names.index(self.products.price_name)]
        keenest = (self.tastes.v @ (theta * self.tastes.on_price)).max()
        return np.append(theta, min(alpha, -self.units[-1] - keenest))

    def optimal_equations(self, point: DemandPoint, criterion: DemandCriterion) -> list[Equation]:
        """E[d(xi, omega)/dtheta | Z] Omega^-1, in the equilibrium with xi = omega = 0."""
        products, theta, alpha = self.products, point.theta, point.theta[-1]
        xi, omega = criterion.errors(point)[1]
        costs = point.y[len(xi) :] - omega
        ownership = ownership_of(products.market, self.firms.codes)
        solved = equilibrium(self.demand(theta, point.delta - xi, alpha), costs, ownership)
        delta = point.delta - xi + alpha * (solved.prices - products.prices)
        expected = self.facing(solved.prices)
        slope = expected.point(theta, delta, expected.derivatives(solved.choices[0])).slope
        weighted = np.linalg.solve(np.cov(xi, omega), slope.reshape(2, -1)).reshape(2, len(xi), -1)

        # Each equation's exogenous regressors are the rest of the other's optimal instruments.
        shifters = characteristics(products) | columns_of(products, "cost")
        del shifters[products.price_name]
        demand, cost = (shifters | dict(zip(self.names, w.T, strict=True)) for w in weighted)
        return [
            _without_price(self.equation.instrumented(demand, prune=True)),
            self.cost_equation.instrumented(cost, prune=True),
        ]


def _without_price(equation: Equation) -> Equation:
    kept = equation.exogenous
    names = tuple(name for name, keep in zip(equation.names, kept, strict=True) if keep)
    return replace(equation, names=names, x=equation.x[:, kept], exogenous=kept[kept])
