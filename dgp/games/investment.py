"""The investment problem of `dynamics.investment` as a game, again from Kawaguchi's course.

Each firm's payoff loses competition ln(level) sum ln(rivals' levels), so a rung is worth less
against strong rivals. The firms are alike, and their levels move independently.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.dynamics.investment import Investment, own_payoff
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.variables import Traits
from iolab.dgp.options import option


def payoff(me: Traits, rivals: Traits, market: Traits) -> dict[str, Array]:
    rivalry = np.log(me.level) * np.log(rivals.level).sum(-1)
    return own_payoff(me, rivals, market) | {"competition": -rivalry}


@dataclass(frozen=True, kw_only=True)
class InvestmentGame(Investment):
    """Rivals that invest to climb a ladder of levels."""

    n: int = option(200, "markets")
    firms: int = option(3, "firms in a market", (2, 8))
    level_return: float = option(1.0)
    investment_cost: float = option(2.0)
    competition: float = option(
        0.3, "what each rival's ln(level) takes off that return", (-inf, inf)
    )

    @cached_property
    def declaration(self) -> DynamicModel:
        return DynamicModel(
            players=self.firms,
            actions=range(self.actions),
            payoff=payoff,
            discount=self.discount,
            own={"level": self.ladder},
        )
