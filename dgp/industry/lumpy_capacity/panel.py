"""Regional cement markets before and after a regulation, as in Ryan (2012).

The regulation raises marginal cost a little and the mean entry cost a lot. Nobody foresees it,
and everybody takes each regime to be permanent. Markets start in the old steady state. Think of
millions of tons, dollars a ton and millions of dollars.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.industry.lumpy_capacity.game import (
    CapacityCosts,
    CapacityGame,
    CapacityPlay,
    welfare_changes,
)
from iolab.dgp.industry.lumpy_capacity.market import ProductMarket
from iolab.dgp.industry.lumpy_capacity.states import CapacityStates, check_size, symmetric_states
from iolab.dgp.markov.paths import drawing
from iolab.dgp.options import option


@dataclass(frozen=True)
class Cement:
    """Ryan's cement markets, with lumpy capacity, before and after a regulation."""

    n: int = option(400, "markets", (2, inf))
    periods: int = option(10, "years seen before the regulation, and again under it", (1, inf))
    firms: int = option(3, "most firms that a market can hold", (2, 6))
    capacities: tuple[float, ...] = option(
        (0.5, 1.0, 1.5, 2.0, 2.5),
        "the capacities that a plant may have, in increasing order",
        (1e-9, inf),
    )
    discount: float = option(0.9, "yearly discount factor", (0.01, 0.99))
    demand_intercept: float = option(9.4, "log quantity demanded at a price of one", (-50, 50))
    elasticity: float = option(2.0, "price elasticity of demand, as a positive number", (1.01, 20))
    demand_sd: float = option(0.1, "sd of the yearly shock to log demand", (1e-6, inf))
    marginal_cost: float = option(32.0, "mean marginal cost before the regulation", (0, inf))
    beta_fuel: float = option(
        2.5, "effect on marginal cost of the fuel price, a standard normal", (-inf, inf)
    )
    cost_shock_sd: float = option(1.5, "sd of the unobserved shock to marginal cost", (1e-6, inf))
    capacity_cost: float = option(
        100.0, "cost of the square of output beyond the threshold", (1e-6, inf)
    )
    threshold: float = option(0.85, "share of capacity beyond which marginal cost rises", (0.01, 2))
    investment_cost: float = option(150.0, "price of a unit of new capacity", (-inf, inf))
    resale_price: float = option(100.0, "price at which a unit of capacity is sold", (-inf, inf))
    target_scale: float = option(
        25.0, "scale of the logit shocks to the cost of each new capacity", (1e-6, inf)
    )
    adjustment_cost: float = option(50.0, "mean fixed cost of changing capacity", (-inf, inf))
    adjustment_sd: float = option(30.0, "sd of that fixed cost", (1e-6, inf))
    scrap_value: float = option(80.0, "mean of the normal scrap value", (-inf, inf))
    scrap_sd: float = option(100.0, "sd of the scrap value", (1e-6, inf))
    entry_cost: float = option(
        130.0, "mean of the normal entry cost, before the regulation", (-inf, inf)
    )
    entry_sd: float = option(30.0, "sd of the entry cost", (1e-6, inf))
    compliance_cost: float = option(0.5, "what the regulation adds to marginal cost", (-inf, inf))
    entry_cost_change: float = option(
        50.0, "what the regulation adds to the mean entry cost", (-inf, inf)
    )

    layout: ClassVar[Layout] = Layout(
        roles={
            "market": Role("the regional market", "label"),
            "year": Role("the year", "integer"),
            "firm": Role("the firm", "label"),
            "regulated": Role("1 under the regulation", "binary", level=("market", "year")),
            "capacity": Role(
                "this year's capacity; 0 for an entrant", support="state", lag_of="next_capacity"
            ),
            "next_capacity": Role("next year's capacity; 0 after exit", support="state"),
            "quantity": Role("the firm's output", support="positive"),
            "price": Role(
                "the market price; may be blank where capacity is 0",
                blanks=True,
                level=("market", "year"),
                support="positive",
            ),
            "shifters": Role("the market's cost shifters", many=True, level=("market", "year")),
        },
        key=("market", "year", "firm"),
        unit="market",
        together=("market", "year"),
        period="year",
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {"shifters": ("fuel",)}

    def __post_init__(self) -> None:
        check_options(self)
        check_size(self.capacities, self.firms)
        lowest = self.marginal_cost + min(self.compliance_cost, 0)
        require(
            lowest > 7 * self.market(0).cost_sd,
            "marginal_cost must be 7 times its spread (from beta_fuel and cost_shock_sd) or more",
        )

    @property
    def states(self) -> CapacityStates:
        return symmetric_states(self.capacities, self.firms)

    def market(self, regulated: int) -> ProductMarket:
        return ProductMarket(
            self.demand_intercept,
            self.elasticity,
            self.demand_sd,
            self.marginal_cost + regulated * self.compliance_cost,
            float(np.hypot(self.beta_fuel, self.cost_shock_sd)),
            self.capacity_cost,
            self.threshold,
        )

    @cached_property
    def games(self) -> tuple[CapacityGame, CapacityGame]:
        """Before and after."""
        costs = CapacityCosts(*(getattr(self, name) for name in CapacityCosts._fields))
        dearer = costs._replace(entry_cost=self.entry_cost + self.entry_cost_change)
        return (
            CapacityGame.of(self.states, self.market(0), costs, self.discount),
            CapacityGame.of(self.states, self.market(1), dearer, self.discount),
        )

    @cached_property
    def equilibria(self) -> tuple[CapacityPlay, CapacityPlay]:
        before = self.games[0].solve()
        return before, self.games[1].solve(before.policy, before.values)

    @cached_property
    def start(self) -> Array:
        return self.states.steady_state(self.equilibria[0].policy)

    @property
    def truth(self) -> dict[str, float]:
        pairs = zip(self.games, self.equilibria, strict=True)
        static = ("elasticity", "marginal_cost", "compliance_cost", "capacity_cost", "threshold")
        names = (
            "entry_cost_change",
            *CapacityCosts._fields,
            *static,
            "demand_intercept",
            "beta_fuel",
        )
        return {
            **welfare_changes(*(game.welfare(play, self.start) for game, play in pairs)),
            **{name: getattr(self, name) for name in names},
        }

    @property
    def known(self) -> dict[str, Any]:
        return {"discount": self.discount, "firms": self.firms, "capacities": list(self.capacities)}

    @property
    def rows(self) -> int:
        return 2 * self.n * self.periods * self.firms

    def simulate(self, rng: Generator) -> Sample:
        """A `firm` is a slot, which a new firm may fill after an exit."""
        states, years = self.states, 2 * self.periods
        levels = np.empty((self.n, years + 1, self.firms), dtype=int)
        levels[:, 0] = states.levels[rng.choice(len(self.start), self.n, p=self.start)]
        for year in range(years):
            choose = drawing(self.equilibria[year // self.periods].policy)
            draws = rng.random((self.n, self.firms))
            levels[:, year + 1] = choose(states.index(levels[:, year]), draws)

        plants = states.capacities[levels[:, :-1]].reshape(-1, self.firms)
        regulated = np.tile(np.arange(years) // self.periods, self.n)
        demand, fuel, shock = rng.standard_normal((3, len(plants)))
        cost = self.marginal_cost + self.compliance_cost * regulated
        cost = cost + self.beta_fuel * fuel + self.cost_shock_sd * shock
        served = plants.any(axis=1)
        price, output = np.full(len(plants), np.nan), np.zeros_like(plants)
        price[served], output[served] = self.market(0).cournot(
            plants[served], self.demand_sd * demand[served], cost[served]
        )
        market, when, firm = np.indices((self.n, years, self.firms)).reshape(3, -1) + 1
        data = {
            "market": market,
            "year": when,
            "firm": firm,
            "regulated": np.repeat(regulated, self.firms),
            "capacity": plants.ravel(),
            "next_capacity": states.capacities[levels[:, 1:]].ravel(),
            "quantity": output.ravel(),
            "price": np.repeat(price, self.firms),
            "fuel": np.repeat(fuel, self.firms),
        }
        return Sample(pd.DataFrame(data), self.known, self.columns, layout=self.layout)
