"""Vertical differentiation (Mussa and Rosen 1978; Bresnahan 1987): all agree on what is better.

    utility   theta d_j - p_j,    d_j = x_j'beta + xi_j,    log theta ~ N(0, taste_sd^2)

With products in order of quality, and d_0 = p_0 = 0 for buying nothing, product j sells to the
tastes between the cutoffs (p_j - p_(j-1)) / (d_j - d_(j-1)) and the next. Four firms sell one
product each. Cost is convex in quality, which leaves every product some buyers unless unobserved
quality puts two of them close together.
"""

from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from iolab.dgp.base import Array, Layout
from iolab.dgp.checks import check_options
from iolab.dgp.demand.best_responses import LADDER, entry_prices
from iolab.dgp.demand.instruments import Columns
from iolab.dgp.demand.neighbors import NeighborMarkets, Row, on_sale, single_product_prices
from iolab.dgp.demand.products import POSITIVE_PRICES, instrument_columns, product_layout
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.normal import normal_density
from iolab.dgp.options import option

FIRMS = np.arange(4)
BETA_CONSTANT, BETA_X = 1.0, 1.0


def ladder(scores: Array, price_steps: Array, taste_sd: float, first: Array) -> Row:
    """Demand from each product's lower cutoff, as the normal score log(theta) / taste_sd.

    `price_steps` are the prices less those of the products below; `first` marks each market's
    cheapest product.
    """
    last, above = np.roll(first, -1), ndtr(-scores)
    shares, upper = above - np.roll(above, -1) * ~last, np.roll(scores, -1)
    tail = ~last & (upper < -4)  # where that difference loses its digits
    shares[tail] = ndtr(upper[tail]) - ndtr(scores[tail])
    # The tastes' density at the cutoff, over the step in quality.
    flow = normal_density(scores) / (taste_sd * price_steps)
    return Row(shares, np.roll(flow, -1) * ~last, flow * first)


@dataclass(frozen=True)
class VerticalMarkets(NeighborMarkets):
    """Four single-product Bertrand firms on a ladder of qualities."""

    n: int = option(100, "markets", (5, inf))
    # With a much wider spread profit has two peaks, and no prices need be an equilibrium.
    taste_sd: float = option(0.4, "standard deviation of the log taste for quality", (0.05, 1.5))
    quality_range: float = option(
        0.15, "unobserved quality is uniform on plus or minus this; rungs are 1 apart", (0, 1.4)
    )

    layout: ClassVar[Layout] = product_layout(prices=POSITIVE_PRICES)
    columns: ClassVar[dict[str, tuple[str, ...]]] = {
        "x": ("constant", "prices", "x"),
        "demand_instruments": instrument_columns(3),
    }

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def firms(self) -> Array:
        return FIRMS

    @property
    def coefficients(self) -> dict[str, float]:
        return {"taste_sd": self.taste_sd, "beta_constant": BETA_CONSTANT, "beta_x": BETA_X}

    def demand(self, qualities: Array, prices: Array) -> Row:
        """Both arguments are (markets, products), in order of quality."""
        where, first = on_sale(prices)
        sold = prices.flat[where], qualities.flat[where]
        steps, gains = (v - np.roll(v, 1) * ~first for v in sold)
        return ladder(np.log(steps / gains) / self.taste_sd, steps, self.taste_sd, first)

    def markets(self, size: int, rng: Generator) -> Columns:
        jitter, xi, own_input = rng.uniform(-1, 1, (3, size, len(FIRMS)))
        wage = rng.uniform(-1, 1, (size, 1)) * np.ones(len(FIRMS))
        x = 1 + FIRMS + 0.1 * jitter
        qualities = BETA_CONSTANT + BETA_X * x + self.quality_range * xi
        costs = 0.18 * qualities**2 * np.exp(0.2 * wage) + 0.03 * own_input
        return self.with_shares(
            {
                "prices": self.equilibrium(qualities, costs),
                "x": x,
                **dict(zip(instrument_columns(3), (own_input, wage, wage * x), strict=True)),
                "costs": costs,
                "qualities": qualities,
            }
        )

    def equilibrium(self, qualities: Array, costs: Array) -> Array:
        if (np.diff(qualities) > 0).all():
            with suppress(NotConverged):
                return single_product_prices(lambda p: self.demand(qualities, p), costs, costs)
        return entry_prices(LADDER, self.taste_sd, qualities, qualities, costs)

    def row(self, markets: Columns) -> tuple[Row, Array]:
        qualities = markets["qualities"]
        order = np.argsort(qualities) + len(FIRMS) * np.arange(len(qualities))[:, None]
        prices = markets["prices"].flat[order]
        return self.demand(qualities.flat[order], prices), order.flat[on_sale(prices)[0]]
