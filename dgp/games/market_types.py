"""The entry game in markets of persistent types that firms see and the researcher does not.

A market of type l adds `type_effect_l` to every active firm's profit, and plays that type's
equilibrium. Good markets hold many firms that all do well, which looks like weak competition
(Igami and Yang 2016). Type 1 is the worst, and its effect is zero.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample, named
from iolab.dgp.checks import require
from iolab.dgp.games.entry import EntryExitGame
from iolab.dgp.games.panel import simulate_panel
from iolab.dgp.markov.binary import BinaryPlay
from iolab.dgp.markov.equilibrium import solve_equilibrium
from iolab.dgp.options import option


@dataclass(frozen=True)
class MarketTypes(EntryExitGame):
    """The entry game in markets of lasting types that the researcher cannot see."""

    n: int = option(500)
    periods: int = option(10)
    firms: int | tuple[str, ...] = option(3)
    type_effects: tuple[float, ...] = option(
        (1.5,), "profit added in markets of types 2, 3, ...", (0, inf)
    )
    type_shares: tuple[float, ...] = option(
        (0.5,), "shares of types 2, 3, ...; type 1 has the rest", (0, 1)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        effects, shares = self.type_effects, self.type_shares
        require(
            len(effects) == len(shares) > 0, "type_effects and type_shares must match in length"
        )
        require((np.diff([0, *effects]) >= 0).all(), "type_effects must rise from zero")
        require(min(shares) > 0 and sum(shares) < 1, "type_shares must be positive and sum below 1")

    @cached_property
    def equilibria(self) -> list[BinaryPlay]:
        game = self.game
        fixed = np.arange(len(game.names)) < len(self.labels)
        return [solve_equilibrium(game, self.theta - e * fixed) for e in (0, *self.type_effects)]

    @property
    def truth(self) -> dict[str, float]:
        types = [str(number + 2) for number in range(len(self.type_effects))]
        effects = named(types, self.type_effects, "type_effect_")
        return super().truth | effects | named(types, self.type_shares, "type_share_")

    @property
    def known(self) -> dict[str, Any]:
        return super().known | {"types": 1 + len(self.type_effects)}

    def simulate(self, rng: Generator) -> Sample:
        shares = [1 - sum(self.type_shares), *self.type_shares]
        kind = rng.choice(len(shares), size=self.n, p=shares)
        sizes = np.array(self.sizes)
        data = simulate_panel(self.equilibria, kind, self.periods, self.labels, sizes, rng)
        return Sample(data, self.known, layout=self.layout)
