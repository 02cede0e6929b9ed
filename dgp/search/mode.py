"""Shoppers for one good, some of whom search sequentially while the rest fix a sample.

Store j's price is normal with a known mean and unit variance. Search costs are log-normal, and
everybody buys. A sequential shopper follows Weitzman's (1979) rule. A simultaneous one picks the
cheapest stores on average, as many as pay (Chade and Smith 2006), and visits them in any order.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from iolab.dgp.base import Array, Layout, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.numerics.integration import gauss_legendre
from iolab.dgp.options import option
from iolab.dgp.search.clicks import EXPECTED_PRICE, ORDER, PRICE, click_layout, click_table
from iolab.dgp.search.reservation import index_rule, reservation_margin


@dataclass(frozen=True)
class SearchMode:
    """Shoppers for one good, of whom some search sequentially and the rest fix a sample."""

    n: int = option(500, "consumers", (2, inf))
    sequential_share: float = option(0.0, "share of consumers who search sequentially", (0, 1))
    stores: int = option(6, "stores; each price has standard deviation 1", (2, 100))
    store_spread: float = option(0.0, "the dearest store's mean price less the cheapest's", (0, 10))
    search_cost: float = option(
        0.35, "median cost of visiting a store; costs are log-normal", (1e-6, 100)
    )
    log_cost_sd: float = option(0.8, "standard deviation of log search costs", (0, 5))

    layout: ClassVar[Layout] = click_layout(order=ORDER, price=PRICE, expected_price=EXPECTED_PRICE)

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def rows(self) -> int:
        return self.n * self.stores

    @property
    def known(self) -> dict[str, float]:
        return {"below_expected": 0.5}

    @property
    def truth(self) -> dict[str, float]:
        return {}

    @property
    def means(self) -> Array:
        return 20 + np.linspace(0, self.store_spread, self.stores)

    @cached_property
    def gains(self) -> Array:
        """What the second, third, ... cheapest store takes off the expected minimum price."""
        prices, weights = gauss_legendre(200, self.means[0] - 9, self.means[-1] + 9)
        above = np.cumprod(ndtr(self.means[:, None] - prices), axis=0)
        return -np.diff(above @ weights)

    def simulate(self, rng: Generator) -> Sample:
        shape = (self.n, self.stores)
        prices = self.means + rng.normal(size=shape)
        costs = self.search_cost * np.exp(self.log_cost_sd * rng.normal(size=(self.n, 1)))
        appeal = 1e-9 * rng.random(shape) - self.means  # the noise only breaks ties
        reservation = appeal + reservation_margin(costs)
        one_by_one, _ = index_rule(reservation, -prices, np.full(self.n, -np.inf))
        size = 1 + np.sum(self.gains > costs, axis=1, keepdims=True)
        chosen = (-appeal).argsort(axis=1).argsort(axis=1) < size
        at_once = chosen * (1 + (rng.random(shape) - chosen).argsort(axis=1).argsort(axis=1))
        order = np.where(rng.random((self.n, 1)) < self.sequential_share, one_by_one, at_once)
        bought = np.where(order > 0, prices, np.inf).argmin(axis=1)
        seen = np.where(order > 0, prices, np.nan)
        table = click_table(order, bought, price=seen, expected_price=self.means)
        return Sample(table, known=self.known, layout=self.layout)
