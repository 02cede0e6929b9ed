"""Patent renewal, after Pakes (1986): a stopping problem with a finite horizon.

At each age 1, ..., horizon the holder sees the patent's revenue, a Markov chain, and chooses:

    renew   pays beta_revenue revenue - renewal_cost - cost_growth age
    lapse   pays 0, and ends the patent
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample, named
from iolab.dgp.checks import check_options, require, require_memory
from iolab.dgp.dynamics.model import MOST_PATIENT, Model, Solution
from iolab.dgp.dynamics.paths import follow, random_walk
from iolab.dgp.dynamics.transitions import Transitions
from iolab.dgp.options import option


def patent_model(
    revenues: Array, chain: Array, discount: float, horizon: int, revenue: str = "revenue"
) -> Model:
    """Each age has a state for each level of revenue, then one for a lapsed patent."""
    size = len(revenues)
    require_memory(200.0 * horizon * size**2, f"a horizon of {horizon:,}")
    destinations = np.full((size + 1, 2, size), size)
    destinations[:size, 0] = np.arange(size)
    probabilities = np.tile(np.eye(size)[0], (size + 1, 2, 1))
    probabilities[:size, 0] = chain
    offset = np.zeros((size + 1, 2))
    offset[size, 0] = -np.inf
    features = np.zeros((horizon, size + 1, 2, 3))
    features[:, :size, 0, 0], features[:, :size, 0, 1] = revenues, -1.0
    features[:, :size, 0, 2] = -np.arange(1, horizon + 1)[:, None]
    names = (f"beta_{revenue}", "renewal_cost", "cost_growth")
    year = Model(names, features[0], Transitions(destinations, probabilities), discount, offset)
    return year.over(horizon, features)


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
