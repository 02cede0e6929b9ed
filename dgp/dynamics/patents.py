"""Patent renewal, after Pakes (1986): a stopping problem with a finite horizon.

At each age 1, ..., horizon the holder sees the patent's revenue, a Markov chain, and chooses:

    renew   pays beta_revenue revenue - renewal_cost - cost_growth age
    lapse   pays 0, and ends the patent
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import inf
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample, named
from iolab.dgp.checks import check_options, require, require_memory
from iolab.dgp.markov.agent import MOST_PATIENT, Model, Solution
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.paths import follow, random_walk
from iolab.dgp.markov.variables import State, Traits
from iolab.dgp.options import option


@lru_cache(maxsize=16)
def patent_declaration(revenues: tuple[float, ...], horizon: int, revenue: str) -> DynamicModel:
    """Action 1 leads to the last level, a lapsed patent. Otherwise each level is as likely."""
    lapsed = len(revenues)
    require_memory(200.0 * horizon * lapsed**2, f"a horizon of {horizon:,}")

    def payoff(me: Traits, rivals: Traits, market: Traits) -> dict[str, Array]:
        renewed = 1 - me.action
        return {
            f"beta_{revenue}": renewed * np.array([*revenues, 0])[me.level],
            "renewal_cost": -renewed,
            "cost_growth": -renewed * market.period,
        }

    def moves(me: Traits, market: Traits) -> list[tuple[Array, float]]:
        return [(np.where(me.action, lapsed, level), 1 / lapsed) for level in range(lapsed)]

    return DynamicModel(
        actions=[0, 1],
        payoff=payoff,
        discount=0.0,
        own={"level": State(range(lapsed + 1), moves)},
        available=lambda me, market: (me.level < lapsed) | (me.action == 1),
        horizon=horizon,
    )


def patent_model(
    revenues: Array, chain: Array, discount: float, horizon: int, revenue: str = "revenue"
) -> Model:
    """Each age, and the end, has a state for each level of revenue and one for having lapsed."""
    model, size = (
        patent_declaration(tuple(revenues.tolist()), horizon, revenue).agent,
        len(revenues),
    )
    chances = model.transitions.probabilities.reshape(horizon + 1, size + 1, 2, size).copy()
    chances[:, :size, 0] = chain
    return model.with_chances(chances.reshape(-1, 2, size), discount)


@dataclass(frozen=True)
class Patents:
    """Patents that their holders renew each year, or let lapse for good."""

    n: int = option(1000, "patents", (1, inf))
    horizon: int = option(10, "last age at which a patent can be renewed", (2, inf))
    levels: int = option(5, "levels of revenue: 1, 2, ..., equally likely at first", (2, 40))
    rise: float = option(0.15, "probability that revenue steps up in a year", (0, 1))
    fall: float = option(0.25, "probability that revenue steps down in a year", (0, 1))
    discount: float = option(0.9, "yearly discount factor", (0, MOST_PATIENT))
    beta_revenue: float = option(0.4, "payoff per unit of revenue", (-inf, inf))
    renewal_cost: float = option(1.0, "renewal fee, extrapolated to age 0", (-inf, inf))
    cost_growth: float = option(0.05, "rise in the renewal fee with each year of age", (-inf, inf))

    layout: ClassVar[Layout] = Layout(
        roles={
            "patent": Role("the patent", "label"),
            "age": Role("its age: 1, ..., horizon", "integer", support="positive"),
            "revenue": Role("its revenue, on a few levels", support="state"),
            "lapse": Role("1 if it lapses, which is its last row", "binary", exact=True),
        },
        key=("patent", "age"),
        unit="patent",
        period="age",
    )

    def __post_init__(self) -> None:
        check_options(self)
        require(self.rise + self.fall <= 1, "rise + fall must be at most 1")

    @property
    def theta(self) -> Array:
        return np.array([self.beta_revenue, self.renewal_cost, self.cost_growth])

    @cached_property
    def model(self) -> Model:
        chain = random_walk(self.levels, self.rise, self.fall)
        return patent_model(np.arange(1, self.levels + 1), chain, self.discount, self.horizon)

    @cached_property
    def solution(self) -> Solution:
        return self.model.solve(self.theta)

    @property
    def rows(self) -> int:
        return self.n * self.horizon

    @property
    def truth(self) -> dict[str, float]:
        return named(self.model.names, self.theta)

    @property
    def known(self) -> dict[str, float]:
        return {"discount": self.discount, "horizon": self.horizon}

    def simulate(self, rng: Generator) -> Sample:
        uniforms = rng.random((self.n, 1 + self.horizon, 2))
        start, policy = (self.levels * uniforms[:, 0, 0]).astype(int), self.solution.probabilities
        states, choices = follow(self.model.transitions, policy, start, uniforms[:, 1:])
        level = states % (self.levels + 1)
        patent, age = alive = np.nonzero(level < self.levels)
        data = {"patent": patent, "age": age + 1, "revenue": level[alive] + 1}
        return Sample(
            pd.DataFrame({**data, "lapse": choices[alive]}), known=self.known, layout=self.layout
        )
