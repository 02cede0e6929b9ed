"""McFadden's (1974) conditional logit: u_ij = x_mj'beta + e_ij, with Gumbel errors.

Chooser i shops in a random market m, whose menu of prices (1 to 3) and qualities (0 to 2) is fixed
and shared by everyone there. Every second market lacks the last alternative.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator, default_rng

from iolab.dgp.base import Array, Layout, Role, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.choice.long import ATTRIBUTES, COLUMNS, long_layout, long_sample
from iolab.dgp.numerics.integration import uniform_draws
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option

LOWEST, WIDTH = np.array([1.0, 0.0]), 2.0
MENU = ("market", "alternative")


def own_elasticity(probabilities: Array, price: Array, beta_price: float) -> Array:
    """Each chooser's own-price elasticities beta p_j (1 - P_j), averaged with weights P_j."""
    return beta_price * np.sum(probabilities * price * (1 - probabilities), axis=1)


@dataclass(frozen=True)
class MultinomialLogit:
    """Logit choosers in markets with fixed menus of price and quality."""

    n: int = option(2000, "choosers", (10, inf))
    markets: int = option(8, "markets, each with its own menu", (2, inf))
    alternatives: int = option(
        4, "alternatives on a menu; every second market lacks the last", (3, 26)
    )
    beta_price: float = option(-1.0, "coefficient of price in utility", (-inf, inf))
    beta_quality: float = option(1.0, "coefficient of quality in utility", (-inf, inf))

    layout: ClassVar[Layout] = long_layout(
        x=replace(ATTRIBUTES, level=MENU),
        market=Role(
            "choosers who face the same menu, for share_ols",
            "label",
            optional=True,
            level=("chooser",),
            exact=True,  # the menu tells which it is
        ),
        price=Role("which column of x is the price, for the elasticity", optional=True, level=MENU),
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = COLUMNS

    def __post_init__(self) -> None:
        check_options(self)
        require(self.n >= self.markets, "n must be at least the number of markets")

    @property
    def rows(self) -> int:
        return self.n * self.alternatives

    @cached_property
    def menus(self) -> Array:
        """(markets, alternatives, 2): evenly spread, and the same in every replication."""
        points = uniform_draws("halton", self.markets, self.alternatives, 2, default_rng(0))
        return LOWEST + WIDTH * points

    def mean_utilities(self) -> Array:
        """(markets, alternatives), with -inf for what is not on offer."""
        utilities = self.menus @ np.array([self.beta_price, self.beta_quality])
        utilities[1::2, -1] = -np.inf
        return utilities

    @property
    def truth(self) -> dict[str, float]:
        shares = logit(self.mean_utilities())[0]
        elasticities = own_elasticity(shares, self.menus[..., 0], self.beta_price)
        return {
            "beta_price": self.beta_price,
            "beta_quality": self.beta_quality,
            "own_elasticity": float(elasticities.mean()),
        }

    def simulate(self, rng: Generator) -> Sample:
        market = rng.integers(self.markets, size=self.n)
        utilities = self.mean_utilities()[market] + rng.gumbel(size=(self.n, self.alternatives))
        return long_sample(self.layout, self.menus[market], utilities, market=market[:, None])
