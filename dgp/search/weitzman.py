"""Sequential search among brands, in the design of Ursu, Seiler and Honka (2023).

    u_ij = x_ij'beta + mu_ij + e_ij,    z_ij = x_ij'beta + mu_ij + m(c),    u_i0 = mu_i0

The consumer knows mu and pays c to learn each e; all are standard normal. z is the reservation
value, and search follows Weitzman's (1979) rule.

Three departures keep that rule optimal. Costs may differ between consumers, or rise down a list
that shows the brands in their given order (Ursu 2018); the target is then their geometric mean.
And e may have a spread s other than one (Yavorsky, Honka and Chen 2021), which makes the margin
s m(c / s).
"""

from dataclasses import dataclass
from math import exp, inf, log
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Sample, named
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
    log_cost_sd: float = option(0.0, "standard deviation of consumers' log search costs", (0, 3))
    position_effect: float = option(
        0.0, "rise in the log search cost from each brand to the next in the list", (-2, 2)
    )
    match_sd: float = option(1.0, "standard deviation of what a search reveals", (0.01, 100))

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

    def costs(self, draws: Array) -> Array:
        """(consumers, brands), from a standard normal draw for each consumer."""
        places = np.arange(len(self.brands)) - (len(self.brands) - 1) / 2
        logs = self.log_cost_sd * draws[:, None] + self.position_effect * places
        return self.search_cost * np.exp(logs)

    def margins(self, costs: Array) -> Array:
        """How far a reservation value lies above the utility known before search."""
        return self.match_sd * reservation_margin(costs / self.match_sd)

    def simulate(self, rng: Generator) -> Sample:
        size = len(self.brands)
        shocks = rng.standard_normal((self.n, 2 * size + 1))
        before = np.array(self.brands) + shocks[:, :size]
        draws = rng.standard_normal(self.n) if self.log_cost_sd else np.zeros(1)
        reservation = before + self.margins(self.costs(draws))
        utility = before + self.match_sd * shocks[:, size:-1]
        order, bought = index_rule(reservation, utility, shocks[:, -1])
        dummies = dict(zip(self.columns["x"], np.eye(size, dtype=int), strict=True))
        table = click_table(order, bought, **dummies)
        table = table if self.order_observed else table.drop(columns="order")
        return Sample(table, columns=self.columns, layout=self.layout)
