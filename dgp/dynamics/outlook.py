"""Entry and exit with an excluded variable, which identifies the discount factor.

The market is small (1) or large (2). A fair coin, the outlook, enters no payoff but forecasts size:

    P(large tomorrow) = 1/2 + persistence (size - 3/2) + signal (outlook - 1/2)

With no signal, three payoff parameters fit the choices exactly at every discount factor (Rust
1994; Magnac and Thesmar 2002). With one, only a patient firm reacts to the outlook.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample, named
from iolab.dgp.checks import check_options, require
from iolab.dgp.dynamics.entry_exit import ROLES, entry_model, market_panel
from iolab.dgp.markov.agent import MOST_PATIENT, Model, Solution
from iolab.dgp.options import option

SIZE, OUTLOOK = np.array([1, 1, 2, 2]), np.array([0, 1, 0, 1])


@dataclass(frozen=True)
class Outlooks:
    """Monopoly markets with news that forecasts their size and enters no payoff."""

    n: int = option(2000, "markets", (1, inf))
    periods: int = option(10, "periods that each market is seen", (2, inf))
    discount: float = option(0.7, "discount factor", (0, MOST_PATIENT))
    signal: float = option(0.6, "what a good outlook adds to the chance of a large market", (0, 1))
    persistence: float = option(
        0.3, "what being large adds to the chance of being large next", (0, 1)
    )
    beta_market_size: float = option(2.0, "profit per unit of market size", (-inf, inf))
    fixed_cost: float = option(3.5, "cost of each period of activity", (-inf, inf))
    entry_cost: float = option(3.0, "cost of being active after a period out", (-inf, inf))

    layout: ClassVar[Layout] = Layout(
        {
            **ROLES,
            "outlook": Role(
                "news that moves tomorrow's size but no payoff", "label", support="state"
            ),
        },
        key=("market", "period"),
        unit="market",
        period="period",
    )

    def __post_init__(self) -> None:
        check_options(self)
        require(self.signal + self.persistence < 1, "signal + persistence must be below 1")

    @property
    def theta(self) -> Array:
        return np.array([self.beta_market_size, self.fixed_cost, self.entry_cost])

    @cached_property
    def model(self) -> Model:
        large = 0.5 + self.persistence * (SIZE - 1.5) + self.signal * (OUTLOOK - 0.5)
        chain = np.where(SIZE == 2, large[:, None], 1 - large[:, None]) / 2
        return entry_model(SIZE, chain, self.discount)

    @cached_property
    def solution(self) -> Solution:
        return self.model.solve(self.theta)

    @property
    def rows(self) -> int:
        return self.n * self.periods

    @property
    def truth(self) -> dict[str, float]:
        return {"discount": self.discount, **named(self.model.names, self.theta)}

    def simulate(self, rng: Generator) -> Sample:
        levels, policy = {"market_size": SIZE, "outlook": OUTLOOK}, self.solution.probabilities
        data = market_panel(self.model, policy, levels, self.n, self.periods, rng)
        return Sample(data, layout=self.layout)
