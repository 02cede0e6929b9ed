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


@dataclass(frozen=True)
class Cement:
    """`n` markets with room for `firms`, seen for `periods` years in each regime.

    Marginal cost is `marginal_cost` + `beta_fuel` fuel + a shock, with fuel standard normal.
    The regulation adds `compliance_cost` to it, and `entry_cost_change` to `entry_cost`.
    """

    n: int = 400
    periods: int = 10
    firms: int = 3
    capacities: tuple[float, ...] = (0.5, 1.0, 1.5, 2.0, 2.5)
    discount: float = 0.9
    demand_intercept: float = 9.4
    elasticity: float = 2.0
    demand_sd: float = 0.1
    marginal_cost: float = 32.0
    beta_fuel: float = 2.5
    cost_shock_sd: float = 1.5
    capacity_cost: float = 100.0
    threshold: float = 0.85
    investment_cost: float = 150.0
    resale_price: float = 100.0
    target_scale: float = 25.0
    adjustment_cost: float = 50.0
    adjustment_sd: float = 30.0
    scrap_value: float = 80.0
    scrap_sd: float = 100.0
    entry_cost: float = 130.0
    entry_sd: float = 30.0
    compliance_cost: float = 0.5
    entry_cost_change: float = 50.0

    layout: ClassVar[Layout] = Layout(
        roles={
            "market": Role("the regional market", "label"),
            "year": Role("the year", "integer"),
            "firm": Role("the firm", "label"),
            "regulated": Role("1 under the regulation", "binary"),
            "capacity": Role("this year's capacity; 0 for an entrant"),
            "next_capacity": Role("next year's capacity; 0 after exit"),
            "quantity": Role("the firm's output"),
            "price": Role("the market price; may be blank where capacity is 0", blanks=True),
            "shifters": Role("the market's cost shifters", many=True),
        },
        key=("market", "year", "firm"),
        unit="market",
        together=("market", "year"),
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {"shifters": ("fuel",)}

    def __post_init__(self) -> None:
        positive = ("demand_sd", "cost_shock_sd", "capacity_cost", "target_scale")
        check_options(
            self,
            n=(2, inf),
            periods=(1, inf),
            discount=(0.01, 0.99),
            demand_intercept=(-50, 50),
            elasticity=(1.01, 20),
            threshold=(0.01, 2),
            **dict.fromkeys((*positive, "adjustment_sd", "scrap_sd", "entry_sd"), (1e-6, inf)),
        )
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
            steps = self.equilibria[year // self.periods].policy.cumsum(axis=1)[:, :-1]
            draws = rng.random((self.n, self.firms, 1))
            levels[:, year + 1] = (draws > steps[states.index(levels[:, year])]).sum(axis=2)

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
        return Sample(pd.DataFrame(data), self.known, self.columns)
