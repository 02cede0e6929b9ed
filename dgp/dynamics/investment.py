"""A firm that invests to climb a ladder of levels 1, 2, ..., as in Kawaguchi's course.

Action a = 0, 1, ... pays level_return ln(level) - investment_cost a. The level then falls by one
with probability `fall`. Otherwise each unit of investment has the same chance of raising it by
one, such that one unit does so with probability `rise`. It stays at either end of the ladder.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from iolab.dgp.base import Array, named
from iolab.dgp.checks import require, require_memory
from iolab.dgp.markov.agent import MOST_PATIENT
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.paths import random_walk
from iolab.dgp.markov.simulator import ModelPanel
from iolab.dgp.markov.variables import State, Traits
from iolab.dgp.options import option


def own_payoff(me: Traits, rivals: Traits, market: Traits) -> dict[str, Array]:
    return {"level_return": np.log(me.level), "investment_cost": -me.action}


@dataclass(frozen=True, kw_only=True)
class Investment(ModelPanel):
    """Firms that each invest to climb a ladder of levels."""

    n: int = option(50, "firms")
    levels: int = option(5, "rungs of the ladder", (2, inf))
    actions: int = option(2, "amounts of investment: 0, 1, ...", (2, 20))
    rise: float = option(0.6, "probability that one unit of investment raises the level", (0.01, 1))
    fall: float = option(0.1, "probability that the level falls", (0.01, 0.99))
    discount: float = option(0.95, "discount factor", (0, MOST_PATIENT))
    level_return: float = option(0.5, "payoff per unit of ln(level)", (-inf, inf))
    investment_cost: float = option(3.0, "cost of a unit of investment", (-inf, inf))

    @property
    def ladder(self) -> State:
        require(self.rise + self.fall <= 1, "rise + fall must be at most 1")
        require_memory(64.0 * self.actions * self.levels**2, f"{self.levels:,} levels")
        missed = max(1 - self.rise / (1 - self.fall), 0) ** np.arange(self.actions)
        moves = [random_walk(self.levels, (1 - self.fall) * (1 - m), self.fall) for m in missed]
        return State(range(1, self.levels + 1), moves)

    @cached_property
    def declaration(self) -> DynamicModel:
        actions, own = range(self.actions), {"level": self.ladder}
        return DynamicModel(actions=actions, payoff=own_payoff, discount=self.discount, own=own)

    @property
    def theta(self) -> Array:
        return np.array([getattr(self, name) for name in self.declaration.names])

    @property
    def truth(self) -> dict[str, float]:
        return named(self.declaration.names, self.theta)
