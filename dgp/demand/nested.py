"""Nested logit demand (Berry 1994; Cardell 1997).

Each product falls at random into one of `nests` groups, and the outside good is alone in its
own. `rho` is zero for the plain logit, and near one where consumers stay within a nest.
"""

from dataclasses import dataclass
from typing import ClassVar

from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.instruments import Columns, nest_sums
from iolab.dgp.demand.markets import Draw, ProductMarkets, numbered
from iolab.dgp.demand.products import BERTRAND_ROLES, group_codes, product_layout
from iolab.dgp.options import option


def nest_instruments(columns: Columns, nests: Array) -> Columns:
    """`nest_sums` of x and w."""
    nest = group_codes(columns["market_ids"], nests)
    return nest_sums({"x": columns["x"], "w": columns["w"]}, nest)


@dataclass(frozen=True)
class NestedMarkets(ProductMarkets):
    """Bertrand oligopolies under nested logit demand."""

    rho: float = option(
        0.5, "nesting parameter: 0 is the plain logit, and near 1 buyers keep to a nest", (0, 0.95)
    )
    nests: int = option(3, "nests, into which products fall at random", (1, 100))

    layout: ClassVar[Layout] = product_layout(
        agents=False, nesting_ids=Role("the product's nest", "label"), **BERTRAND_ROLES
    )

    @property
    def truth(self) -> dict[str, float]:
        return {"rho": self.rho} | super().truth

    def draw(self, markets: int, rng: Generator) -> Draw:
        columns, utility, costs = self.primitives(markets, rng)
        nests = columns["nesting_ids"] = rng.integers(self.nests, size=len(costs))
        columns |= numbered({"w": columns["w"]} | nest_instruments(columns, nests))
        market, slope = columns["market_ids"], self.beta_prices
        at_cost = Demand.logit(market, costs, utility + slope * costs, slope, nests, self.rho)
        return self.solved(columns, at_cost)
