"""A monopolist who enters and leaves a market whose size follows a Markov chain (Dixit 1989).

    active     pays beta_market_size size - fixed_cost - entry_cost (1 - incumbent)
    inactive   pays 0

and tomorrow's incumbency is today's choice. The counterfactual is a permanent subsidy of a share
of the entry cost, and its effect on the long-run share of markets that are served.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import inf
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample, named
from iolab.dgp.checks import check_options
from iolab.dgp.markov.agent import MOST_PATIENT, Model, Solution
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.paths import draw, follow, random_walk, steady_state
from iolab.dgp.markov.variables import State, Traits
from iolab.dgp.options import option

ROLES = {
    "market": Role("the market", "label"),
    "period": Role("the period, counted in steps of 1", "integer"),
    "market_size": Role("the market's size, on a few levels", support="state"),
    "incumbent": Role("1 if the firm was active in the period before", "binary", lag_of="active"),
    "active": Role("1 if the firm is active", "binary"),
}


@lru_cache(maxsize=16)
def entry_declaration(sizes: tuple[float, ...], size: str) -> DynamicModel:
    """The market's levels have these `sizes`, and each is as likely to come next."""
    levels = range(len(sizes))

    def payoff(me: Traits, rivals: Traits, market: Traits) -> dict[str, Array]:
        return {
            f"beta_{size}": me.action * np.array(sizes)[market.level],
            "fixed_cost": -me.action,
            "entry_cost": me.action * (me.incumbent - 1),
        }

    return DynamicModel(
        actions=[0, 1],
        payoff=payoff,
        discount=0.0,
        own={"incumbent": State([0, 1], lambda me, market: me.action)},
        common={"level": State(levels, np.full((len(levels),) * 2, 1 / len(levels)))},
    )


def entry_model(sizes: Array, chain: Array, discount: float, size: str = "market_size") -> Model:
    """State 2 * level + incumbent, where levels have `sizes` and move by the matrix `chain`."""
    declared = entry_declaration(tuple(sizes.tolist()), size)
    return declared.agent.with_chances(chain.repeat(2, axis=0)[:, None], discount)


def subsidised(subsidy: float) -> Array:
    """The factors by which a subsidy of a share of the entry cost multiplies the parameters."""
    return np.array([1.0, 1.0, 1 - subsidy])


def market_panel(
    model: Model, policy: Array, levels: dict[str, Array], n: int, periods: int, rng: Generator
) -> pd.DataFrame:
    """Markets that start in the steady state. `levels` gives each level's columns."""
    uniforms = rng.random((n, 1 + periods, 2))
    start = draw(steady_state(model.transitions, policy).cumsum(), uniforms[:, 0, 0])
    states, choices = follow(model.transitions, policy, start, uniforms[:, 1:])
    market, period = np.indices(states.shape).reshape(2, -1)
    level, incumbent = np.divmod(states.ravel(), 2)
    exogenous = {name: values[level] for name, values in levels.items()}
    choice = {"incumbent": incumbent, "active": choices.ravel()}
    return pd.DataFrame({"market": market, "period": period, **exogenous, **choice})


@dataclass(frozen=True)
class Monopolies:
    """Markets of changing size, each with one firm that enters and leaves."""

    n: int = option(200, "markets", (1, inf))
    periods: int = option(10, "periods that each market is seen", (2, inf))
    sizes: int = option(5, "levels of market size: 1, 2, ...", (2, 40))
    mobility: float = option(
        0.2, "probability that size steps up, and that it steps down", (0.001, 0.5)
    )
    discount: float = option(0.95, "discount factor", (0, MOST_PATIENT))
    beta_market_size: float = option(0.5, "profit per unit of market size", (-inf, inf))
    fixed_cost: float = option(1.8, "cost of each period of activity", (-inf, inf))
    entry_cost: float = option(3.0, "cost of being active after a period out", (-inf, inf))
    subsidy: float = option(0.5, "share of the entry cost that the counterfactual pays", (0, 1))

    layout: ClassVar[Layout] = Layout(
        ROLES, key=("market", "period"), unit="market", period="period"
    )

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def theta(self) -> Array:
        return np.array([self.beta_market_size, self.fixed_cost, self.entry_cost])

    @cached_property
    def model(self) -> Model:
        chain = random_walk(self.sizes, self.mobility, self.mobility)
        return entry_model(np.arange(1, self.sizes + 1), chain, self.discount)

    @cached_property
    def solution(self) -> Solution:
        return self.model.solve(self.theta)

    @cached_property
    def truth(self) -> dict[str, float]:
        after = self.model.solve(self.theta * subsidised(self.subsidy))
        served = [
            steady_state(self.model.transitions, policy) @ policy[:, 1]
            for policy in (self.solution.probabilities, after.probabilities)
        ]
        effect = float(served[1] - served[0])
        return {**named(self.model.names, self.theta), "subsidy_effect": effect}

    @property
    def rows(self) -> int:
        return self.n * self.periods

    @property
    def known(self) -> dict[str, float]:
        return {"discount": self.discount, "subsidy": self.subsidy}

    def simulate(self, rng: Generator) -> Sample:
        levels, policy = {"market_size": np.arange(1, self.sizes + 1)}, self.solution.probabilities
        data = market_panel(self.model, policy, levels, self.n, self.periods, rng)
        return Sample(data, known=self.known, layout=self.layout)
