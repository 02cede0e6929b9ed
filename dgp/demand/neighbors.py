"""Demand where products stand in a row and each competes only with the two beside it.

The matrix ds/dp is then symmetric and tridiagonal, so two numbers a product describe it.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.linalg import solve_banded

from iolab.dgp.base import Array, Sample
from iolab.dgp.demand.balanced import BalancedMarkets
from iolab.dgp.demand.instruments import Columns
from iolab.dgp.errors import NotConverged

KINK = 1e-9
"""A utility or a distance this small is zero, on a line of unit length and transport cost."""


@dataclass(frozen=True)
class Row:
    """Products in their order along the row, market after market."""

    shares: Array
    link: Array  # ds_j/dp_(j+1): zero for a market's last product
    leak: Array  # ds_0/dp_j: zero unless the product borders on consumers who buy nothing

    @property
    def loss(self) -> Array:
        """-ds_j/dp_j."""
        return self.link + np.roll(self.link, 1) + self.leak

    def markups(self, firm: Array) -> Array:
        """The p - c that makes prices a Bertrand equilibrium: only adjacent products interact."""
        joint = -self.link * (firm == np.roll(firm, -1))
        bands = np.array([np.roll(joint, 1), self.loss, joint])
        return solve_banded((1, 1), bands, self.shares, check_finite=False)

    def outcomes(self, prices: Array, firm: Array | None) -> dict[str, Array]:
        """Own elasticity, diversion to the outside good and, given firms, markup and cost."""
        found = {
            "elasticity": -self.loss * prices / self.shares,
            "diversion": self.leak / self.loss,
        }
        if firm is not None:
            found["markup"] = self.markups(firm)
            found["cost"] = prices - found["markup"]
        return found


class NeighborMarkets(BalancedMarkets):
    """Markets of products in a row. One that is not on sale has a NaN price, and no row of data."""

    @abstractmethod
    def row(self, markets: Columns) -> tuple[Row, Array]:
        """Demand in markets that have been drawn, and each entry's place in a flat column."""

    def with_shares(self, markets: Columns) -> Columns:
        (row, where), shares = self.row(markets), np.zeros(markets["prices"].shape)
        shares.flat[where] = row.shares
        return {"shares": shares} | markets

    def outcomes(self, markets: Columns, market: Array, firm: Array) -> Columns:
        row, where = self.row(markets)
        prices, costs = markets["prices"].flat[where], markets["costs"].flat[where]
        # At a kink in demand, no first-order condition gives the markup.
        found = row.outcomes(prices, None) | {"markup": prices - costs, "cost": costs}
        if len(where) < len(market):
            del found["elasticity"]
        return found

    @property
    def no_truth(self) -> dict[str, str]:
        why = "it is infinite, since some products are on the brink of selling nothing"
        return {} if "mean_elasticity" in self.truth else {"mean_elasticity": why}

    def simulate(self, rng: Generator) -> Sample:
        sample = super().simulate(rng)
        return replace(sample, data=sample.data.dropna().reset_index(drop=True))


def on_sale(prices: Array) -> tuple[Array, Array]:
    """The flat places of the products with a price, and a mask of each market's first."""
    where = np.flatnonzero(~np.isnan(prices))
    return where, np.diff(where // prices.shape[1], prepend=-1) > 0


def single_product_prices(demand: Callable[[Array], Row], costs: Array, start: Array) -> Array:
    """Prices, (markets, products), at which p - c = s / loss and every product sells.

    This is quick, and raises at a corner or a kink, which are for `best_responses`.
    """
    prices = start
    for _ in range(200):
        with np.errstate(all="ignore"):
            row = demand(prices)
            residual = costs + (row.shares / row.loss).reshape(costs.shape) - prices
        size = np.abs(residual).max()
        if size < 1e-12 and row.shares.min() > 0:
            return prices
        if not 1e-12 <= size < np.inf:
            break
        prices = prices + 0.4 * residual  # a whole step would overshoot, by about double
    raise NotConverged("no equilibrium was found in which every product sells")
