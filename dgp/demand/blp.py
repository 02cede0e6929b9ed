"""Random-coefficients logit, by default in the design of Conlon and Gortmaker (2020).

    u_ij = -7 + 6 x_j - p_j + xi_j + 3 x_j nu_i + e_ij,      c_j = 2 + x_j + 0.2 w_j + omega_j

nu is standard normal, and xi and omega have variances 0.2 and covariance 0.1. The cost shifter
is weak on purpose. `common_cost_sd` adds a cost shock that a product has in all five markets of
a period, which is what makes Hausman's instrument relevant; their design has none. Under
`bimodality` nu keeps its mean and variance, so the true sigma_x is still the tastes' spread.
"""

from dataclasses import KW_ONLY, dataclass
from math import inf, sqrt
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import CONSTANT, Array, Layout, Role
from iolab.dgp.demand.instruments import Columns, differentiation, quadratic_terms
from iolab.dgp.demand.markets import Draw, ProductMarkets, numbered
from iolab.dgp.demand.products import BERTRAND_ROLES, group_codes, product_layout
from iolab.dgp.demand.tastes import mixed_demand
from iolab.dgp.options import option

MARKETS_A_PERIOD = 5

BLP_ROLES = {
    "random": Role("characteristics with random coefficients", optional=True, many=True),
    "interacted": Role(
        "characteristics whose coefficients vary with demographics; unset, those of random",
        optional=True,
        many=True,
    ),
    "nesting_ids": Role("the product's nest", "label", optional=True),
    "cost": Role("characteristics in marginal cost", optional=True, many=True),
    "supply_instruments": Role(
        "instruments excluded from cost", optional=True, many=True, prefix="supply_instruments"
    ),
    "period_ids": Role(
        "the period, for Hausman's instrument", "label", optional=True, level=("market_ids",)
    ),
    **BERTRAND_ROLES,
}


@dataclass(frozen=True)
class BLPMarkets(ProductMarkets):
    """Bertrand oligopolies whose consumers differ in their taste for x."""

    n: int = 20
    firms: tuple[int, ...] | int = (2, 5, 10)
    products: tuple[int, ...] | int = (3, 4, 5)
    beta_constant: float = -7.0
    beta_x: float = 6.0
    gamma_constant: float = 2.0
    gamma_w: float = 0.2
    xi_sd: float = sqrt(0.2)
    omega_sd: float = sqrt(0.2)
    sigma_x: float = option(3.0, "standard deviation of tastes for x", (0, 6))
    common_cost_sd: float = option(
        0.0, "standard deviation of a product's cost shock common to a period's markets", (0, inf)
    )
    bimodality: float = option(
        0.0, "share of the tastes' variance that lies between two groups; 0 is normal", (0, 1)
    )
    _: KW_ONLY
    costs: Literal["linear", "log"] = option(
        "linear", "whether the gammas and omega give marginal cost or its logarithm"
    )

    layout: ClassVar[Layout] = product_layout(agents=True, **BLP_ROLES)
    population: ClassVar[int] = 5_000

    @property
    def columns(self) -> dict[str, Any]:
        return super().columns | {"random": ("x",), "cost": (CONSTANT, "x", "w")}

    @property
    def truth(self) -> dict[str, float]:
        names = ("sigma_x", "gamma_constant", "gamma_x", "gamma_w")
        return super().truth | {name: getattr(self, name) for name in names}

    def primitives(self, markets: int, rng: Generator) -> tuple[Columns, Array, Array]:
        columns, utility, costs = super().primitives(markets, rng)
        period = columns["period_ids"] = columns["market_ids"] // MARKETS_A_PERIOD
        common = group_codes(period, columns["product_ids"])
        costs = costs + self.common_cost_sd * rng.standard_normal(common.max() + 1)[common]
        return columns, utility, np.exp(costs) if self.costs == "log" else costs

    def draw(self, markets: int, rng: Generator) -> Draw:
        columns, utility, costs = self.primitives(markets, rng)
        columns |= self.further_columns(columns)
        slope = self.beta_prices
        utility = utility + slope * costs
        at_cost = mixed_demand(columns, costs, utility, slope, self.sigma_x, self.bimodality)
        return self.solved(columns, at_cost)

    def further_columns(self, columns: Columns) -> Columns:
        instruments = isolation_instruments(columns)
        return numbered({"w": columns["w"]} | instruments) | numbered(instruments, "supply")


def isolation_instruments(columns: Columns) -> Columns:
    """Squares and the product of x and w, and differentiation in x from own and rival products."""
    market, x = columns["market_ids"], {"x": columns["x"]}
    firm = group_codes(market, columns["firm_ids"])
    return quadratic_terms(x | {"w": columns["w"]}) | differentiation(x, market, firm)
