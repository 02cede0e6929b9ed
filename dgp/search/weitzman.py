"""Sequential search among brands, in the design of Ursu, Seiler and Honka (2023).

    u_ij = x_ij'beta + mu_ij + e_ij,    z_ij = x_ij'beta + mu_ij + m(c),    u_i0 = mu_i0

The consumer knows mu and pays c to learn each e; all are standard normal. z is the reservation
value, and search follows Weitzman's (1979) rule.
"""

from dataclasses import dataclass
from math import exp, inf, log
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Layout, Sample, named
from iolab.dgp.checks import check_options, require
from iolab.dgp.options import option
from iolab.dgp.search.clicks import ATTRIBUTES, ORDER, click_layout, click_table
from iolab.dgp.search.reservation import index_rule, reservation_margin


@dataclass(frozen=True)
class Weitzman:
    """Consumers who inspect brands in the order of their reservation values."""

    n: int = option(1000, "consumers", (2, inf))
    brands: tuple[float, ...] = option(
        (1.0, 0.7, 0.5, 0.3), "each brand's mean utility; the outside option's is 0", (-inf, inf)
    )
    search_cost: float = option(exp(-3), "cost of inspecting a brand, in utility", (1e-12, 100))
    order_observed: bool = option(True, "whether the data record the order of search")

    layout: ClassVar[Layout] = click_layout(order=ORDER, x=ATTRIBUTES)

    def __post_init__(self) -> None:
        check_options(self)
        require(self.brands, "brands must list at least one intercept")

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return {"x": tuple(f"brand{j + 1}" for j in range(len(self.brands)))}

    @property
    def rows(self) -> int:
        return self.n * len(self.brands)

    @property
    def truth(self) -> dict[str, float]:
        costs = {"search_cost": self.search_cost, "log_search_cost": log(self.search_cost)}
        return named(self.columns["x"], self.brands, "beta_") | costs

    def simulate(self, rng: Generator) -> Sample:
        size = len(self.brands)
        shocks = rng.standard_normal((self.n, 2 * size + 1))
        before = np.array(self.brands) + shocks[:, :size]
        reservation = before + reservation_margin(self.search_cost)
        order, bought = index_rule(reservation, before + shocks[:, size:-1], shocks[:, -1])
        dummies = dict(zip(self.columns["x"], np.eye(size, dtype=int), strict=True))
        table = click_table(order, bought, **dummies)
        table = table if self.order_observed else table.drop(columns="order")
        return Sample(table, columns=self.columns, layout=self.layout)
