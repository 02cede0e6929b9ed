"""Su's (2014) entry game, in which each firm's shock is private.

    profit of firm j = type_j (beta_constant - competition * rival active) + e_j
    p_j = F(type_j (beta_constant - competition * p_rival))

The types are public. Markets with the same pair of types play the same equilibrium.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar, Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.entry.bayes_nash import equilibrium_indices
from iolab.dgp.entry.data import game_frame, game_layout
from iolab.dgp.numerics.shocks import SHOCKS, ShockName
from iolab.dgp.options import option


@dataclass(frozen=True)
class PrivateEntry:
    """Two firms whose shocks are private.

    Where a pair of types has three equilibria, `stable` plays the one in which firm 1 enters
    least, `unstable` the middle one, and `several` one drawn for that pair in each sample.
    """

    n: int = option(4000, "markets", (2, inf))
    beta_constant: float = option(5.0, "monopoly profit, per unit of type", (-inf, inf))
    competition: float = option(
        16.0, "profit lost to an active rival, per unit of type", (-inf, inf)
    )
    types: tuple[float, ...] = option(
        (0.22, 0.37, 0.52), "multipliers of profit; markets take each pair in turn", (0.01, 100)
    )
    selection: Literal["stable", "unstable", "several"] = option(
        "stable", "which of three equilibria is played"
    )
    shocks: ShockName = option("logit", "law of the profit shocks, in its standard scale")

    columns: ClassVar = {"x": ("constant",)}
    layout: ClassVar[Layout] = game_layout(
        type=Role("multiplies the firm's profit; 1 if absent", optional=True, support="positive"),
        group=Role(
            "keeps apart like markets that may play unlike equilibria",
            "label",
            True,
            level=("market",),
        ),
    )

    def __post_init__(self) -> None:
        check_options(self)
        require(len(self.types) > 0, "types must list at least one type")

    @property
    def rows(self) -> int:
        return 2 * self.n

    @property
    def known(self) -> dict[str, str]:
        return {"shocks": self.shocks}

    @property
    def truth(self) -> dict[str, float]:
        return {"beta_constant": self.beta_constant, "competition": self.competition}

    @property
    def pairs(self) -> Array:
        return np.array([(own, rival) for own in self.types for rival in self.types])

    @cached_property
    def equilibria(self) -> Array:
        """The entry probabilities, (pairs, 3, 2)."""
        profits, losses = self.beta_constant * self.pairs, self.competition * self.pairs
        return SHOCKS[self.shocks].probability(equilibrium_indices(profits, losses, self.shocks))

    def simulate(self, rng: Generator) -> Sample:
        played = rng.integers(3, size=len(self.pairs))
        if self.selection != "several":
            played[:] = self.selection == "unstable"
        pair = np.arange(self.n) % len(played)
        active = rng.random((self.n, 2)) < self.equilibria[pair, played[pair]]
        return Sample(
            game_frame(active, type=self.pairs[pair]), self.known, self.columns, layout=self.layout
        )
