"""Markets for one good, whose firms' quantities reveal their marginal costs.

    P = demand_intercept + income - demand_slope Q + xi
    marginal cost = cost_intercept + beta_wage wage + beta_quantity q + omega

Each firm's first-order condition is P - demand_slope x = marginal cost, where x is the output
whose price it takes into account: none if competitive, its own under Cournot, and the market's
under collusion. Accounts report variable cost plus overhead, with noise. Every shock is uniform,
and small enough that every firm produces.
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.options import option

Conduct = Literal["cournot", "competitive", "collusive"]

# The weights in x of a firm's own output and of the market's.
INTERNALISED = {"cournot": (1, 0), "competitive": (0, 0), "collusive": (0, 1)}


@dataclass(frozen=True)
class Oligopoly:
    """Markets for one good, with linear demand and rising marginal cost."""

    n: int = option(200, "markets", (5, inf))
    firms: int = option(3, "firms in each market", (1, 1000))
    conduct: Conduct = option("cournot", "how firms choose their quantities")
    demand_intercept: float = option(14.0, "price at which the mean market buys nothing", (0, inf))
    demand_slope: float = option(
        0.5, "fall in price for each unit of the market's output", (0.001, inf)
    )
    cost_intercept: float = option(2.0, "marginal cost at no output and no wage", (0.001, inf))
    beta_wage: float = option(2.0, "rise in marginal cost for each unit of the wage", (0.001, inf))
    beta_quantity: float = option(
        0.5, "rise in marginal cost for each unit of the firm's output", (0.001, inf)
    )
    overhead: float = option(9.0, "fixed cost that the accounts include", (0, inf))
    income_range: float = option(
        2.0, "half-width of income, the observed shifter of demand", (0.001, inf)
    )
    wage_range: float = option(0.8, "half-width of a market's wage, whose mean is 1", (0.001, 1))
    demand_range: float = option(0.5, "half-width of the unobserved shock to demand", (0, inf))
    cost_range: float = option(
        0.3, "half-width of the unobserved shock to a firm's marginal cost", (0, inf)
    )
    accounting_range: float = option(
        2.0, "half-width of the noise in reported total cost", (0, inf)
    )

    layout: ClassVar[Layout] = Layout(
        {
            "market": Role("the market", "label"),
            "firm": Role("the firm", "label"),
            "price": Role("the market's price", level=("market",), support="positive"),
            "quantity": Role("the firm's output", support="positive"),
            "demand_shifters": Role(
                "move demand but not cost; one value a market", many=True, level=("market",)
            ),
            "cost_shifters": Role("move cost but not demand", many=True),
            "cost": Role(
                "the firm's total cost in its accounts", optional=True, support="positive"
            ),
        },
        key=("market", "firm"),
        unit="market",
        together=("market",),
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {
        "demand_shifters": ("income",),
        "cost_shifters": ("wage",),
    }

    def __post_init__(self) -> None:
        check_options(self)
        # A firm produces least when demand is low, wages are high and its rivals are efficient.
        costs = self.cost_intercept + self.beta_wage * (1 + self.wage_range)
        costs += self.cost_range * np.r_[1, -np.ones(self.firms - 1)]
        demand = self.demand_intercept - self.income_range - self.demand_range
        require(
            self.quantities(np.array(demand), costs)[0] > 0,
            "some firm could produce nothing: raise demand_intercept or narrow cost_range",
        )

    @property
    def rows(self) -> int:
        return self.n * self.firms

    def quantities(self, demand: Array, costs: Array) -> Array:
        """(markets, firms) equilibrium, from the intercepts of demand and of marginal costs."""
        own, market = INTERNALISED[self.conduct]
        steep = self.beta_quantity + own * self.demand_slope
        shared = (1 + market) * self.demand_slope
        room = demand[..., None] - costs
        total = room.sum(axis=-1, keepdims=True) / (steep + self.firms * shared)
        return (room - shared * total) / steep

    @property
    def truth(self) -> dict[str, float]:
        """The model is linear, so mean outcomes are those of the mean market."""
        costs = np.full(self.firms, self.cost_intercept + self.beta_wage)
        quantity = float(self.quantities(np.array(self.demand_intercept), costs)[0])
        marginal_cost = float(costs[0] + self.beta_quantity * quantity)
        price = self.demand_intercept - self.demand_slope * self.firms * quantity
        return {
            "marginal_cost": marginal_cost,
            "markup": price / marginal_cost,
            "beta_wage": self.beta_wage,
            "beta_quantity": self.beta_quantity,
            "demand_slope": self.demand_slope,
        }

    def simulate(self, rng: Generator) -> Sample:
        income, wage, xi = rng.uniform(-1, 1, (3, self.n))
        omega, noise = rng.uniform(-1, 1, (2, self.n, self.firms))
        income, wage = self.income_range * income, 1 + self.wage_range * wage
        demand = self.demand_intercept + income + self.demand_range * xi
        costs = self.cost_intercept + self.beta_wage * wage[:, None] + self.cost_range * omega
        quantity = self.quantities(demand, costs)
        variable = costs * quantity + self.beta_quantity * quantity**2 / 2
        market = np.repeat(np.arange(self.n), self.firms)
        table = {
            "market": market + 1,
            "firm": np.tile(np.arange(1, self.firms + 1), self.n),
            "price": (demand - self.demand_slope * quantity.sum(axis=1))[market],
            "quantity": quantity.ravel(),
            "income": income[market],
            "wage": wage[market],
            "cost": (variable + self.overhead + self.accounting_range * noise).ravel(),
        }
        latent = {"marginal_cost": (costs + self.beta_quantity * quantity).ravel()}
        return Sample(pd.DataFrame(table), columns=self.columns, latent=latent, layout=self.layout)
