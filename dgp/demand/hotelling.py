"""Hotelling's (1929) line, with the quadratic costs of d'Aspremont, Gabszewicz and Thisse (1979).

    utility   x_j'beta + xi_j - p_j - t (l - l_j)^2,    l uniform on [0, 1]

Buying nothing gives zero. Five firms sell one product each from around the middle of the line.
By default everybody between them buys, and the consumers at either end do not. Dearer travel
opens gaps between them; cheaper travel covers the line, and drives weak products out.
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role
from iolab.dgp.checks import check_options
from iolab.dgp.demand.best_responses import LINE, entry_prices
from iolab.dgp.demand.instruments import Columns
from iolab.dgp.demand.neighbors import KINK, NeighborMarkets, Row, on_sale, single_product_prices
from iolab.dgp.demand.products import instrument_columns, product_layout
from iolab.dgp.errors import NotConverged
from iolab.dgp.options import option

FIRMS = np.arange(5)
BETA_CONSTANT, BETA_X = 7.0, 1.0


@dataclass(frozen=True)
class HotellingMarkets(NeighborMarkets):
    """Five single-product Bertrand firms at given places on a line."""

    n: int = option(200, "markets", (5, inf))
    transport_cost: float = option(
        100.0, "cost of travelling the whole line; it grows with distance squared", (0.01, 1e4)
    )
    quality_range: float = option(
        0.25, "unobserved quality is uniform on plus or minus this", (0, 4)
    )

    layout: ClassVar[Layout] = product_layout(
        locations=Role("the product's place on the line, from 0 to known.length")
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {
        "x": ("constant", "prices", "x"),
        "demand_instruments": instrument_columns(2),
    }
    known: ClassVar[dict[str, float]] = {"length": 1.0}

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def firms(self) -> Array:
        return FIRMS

    @property
    def coefficients(self) -> dict[str, float]:
        return {
            "transport_cost": self.transport_cost,
            "beta_constant": BETA_CONSTANT,
            "beta_x": BETA_X,
        }

    def demand(self, surplus: Array, locations: Array) -> Row:
        """Given (markets, products) surplus before travel. At a kink, slopes are a price rise's."""
        (where, first), t = on_sale(surplus), self.transport_cost
        surplus, here, last = surplus.flat[where], locations.flat[where], np.roll(first, -1)
        there, reach = np.where(last, np.inf, np.roll(here, -1)), np.sqrt(surplus / t)
        # The consumer who is indifferent between a product and the next.
        tie = (there + here) / 2 - (np.roll(surplus, -1) - surplus) / (2 * t * (there - here))
        left = np.maximum(np.where(first, 0, np.roll(tie, 1)), here - reach)
        right = np.minimum(np.where(last, 1, tie), here + reach)
        # An end of a territory leaks if the consumer there gains nothing from buying.
        leaks_left, leaks_right = here - left > reach - KINK, right - here > reach - KINK
        leaks_right[:-1] |= leaks_left[1:] & ~last[:-1]
        leaks_left[1:] |= leaks_right[:-1] & ~last[:-1]
        leak = (1.0 * leaks_left + leaks_right) / (2 * np.sqrt(t * surplus))
        return Row(right - left, ~leaks_right / (2 * t * (there - here)), leak)

    def markets(self, size: int, rng: Generator) -> Columns:
        jitter, x, xi, shifter, omega = rng.uniform(-1, 1, (5, size, len(FIRMS)))
        locations, x = 0.3 + 0.1 * FIRMS + 0.01 * jitter, 0.4 * x
        qualities = BETA_CONSTANT + BETA_X * x + self.quality_range * xi
        costs = 2 + 0.5 * x + 0.3 * shifter + 0.1 * omega
        try:
            prices = single_product_prices(
                lambda p: self.demand(qualities - p, locations), costs, costs
            )
        except NotConverged:
            prices = entry_prices(LINE, self.transport_cost, qualities, locations, costs)
        beside = np.pad(shifter, ((0, 0), (1, 1)))
        return self.with_shares(
            {
                "prices": prices,
                "locations": locations,
                "x": x,
                "demand_instruments0": shifter,
                "demand_instruments1": beside[:, :-2] + beside[:, 2:],
                "costs": costs,
                "qualities": qualities,
            }
        )

    def row(self, markets: Columns) -> tuple[Row, Array]:
        prices = markets["prices"]
        return self.demand(markets["qualities"] - prices, markets["locations"]), on_sale(prices)[0]
