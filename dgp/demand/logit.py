"""Logit demand (Berry 1994), with brands whose quality is the same in every market.

Unobserved quality is a brand's lasting part plus the market's own shock xi. Brand qualities are
evenly spaced, with mean zero and standard deviation `brand_sd`, and a unit of brand quality
costs `brand_cost` to make. With `sigma_x` demand is no logit, and beta_x is the mean taste.
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.instruments import others
from iolab.dgp.demand.markets import Draw, ProductMarkets, numbered
from iolab.dgp.demand.tastes import mixed_demand
from iolab.dgp.options import option


@dataclass(frozen=True)
class LogitMarkets(ProductMarkets):
    """The same brands are on sale in every market; the instruments are own and others' w."""

    firms: int = option(4, "firms in every market")
    products: int = option(3, "products of each firm")
    correlation: float = 0.3
    brand_sd: float = option(0.5, "standard deviation of the brands' lasting quality", (0, inf))
    brand_cost: float = option(0.2, "marginal cost of a unit of brand quality", (-inf, inf))
    sigma_x: float = option(
        0.0, "standard deviation of tastes for x, which the logit assumes away", (0, 6)
    )

    def draw(self, markets: int, rng: Generator) -> Draw:
        columns, utility, costs = self.primitives(markets, rng)
        ladder = np.arange(self.firms * self.products, dtype=float)
        quality = self.brand_sd * (ladder - ladder.mean()) / (ladder.std() or 1.0)
        brand = quality.reshape(self.products, self.firms).T.ravel()[columns["product_ids"]]
        costs = costs + self.brand_cost * brand
        market, w = columns["market_ids"], columns["w"]
        columns |= numbered({"w": w, "others' w": others(w, market)})
        utility = utility + brand + self.beta_prices * costs
        if self.sigma_x:
            at_cost = mixed_demand(columns, costs, utility, self.beta_prices, self.sigma_x)
        else:
            at_cost = Demand.logit(market, costs, utility, self.beta_prices)
        return self.solved(columns, at_cost)
