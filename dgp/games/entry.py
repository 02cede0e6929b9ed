"""The entry and exit game of Aguirregabiria and Mira (2007, section 4); see `payoffs`."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Sample, named
from iolab.dgp.checks import check_options, require
from iolab.dgp.dynamics.paths import random_walk
from iolab.dgp.games.equilibrium import solve_equilibrium
from iolab.dgp.games.linearisation import Linearisation
from iolab.dgp.games.model import Game, Play
from iolab.dgp.games.panel import panel_layout, simulate_panel
from iolab.dgp.games.payoffs import entry_game, transition_matrix
from iolab.dgp.numerics.shocks import ShockName

Design = Literal[1, 2, 3, 4, 5, 6]

DESIGNS: dict[Design, tuple[int, int]] = {
    1: (1, 0),
    2: (1, 1),
    3: (1, 2),
    4: (0, 1),
    5: (2, 1),
    6: (4, 1),
}
"""The entry cost and the competition effect in each of the paper's experiments."""


@dataclass(frozen=True)
class EntryExitGame:
    """`n` markets, each seen for `periods`. Options left at null take the paper's values.

    `firms` is their number or their names. Fixed costs are 1.9, 1.8, ...; `design` sets
    `entry_cost` and `competition`; size moves one step up or down with probability 0.2 each.
    """

    n: int = 400
    periods: int = 1
    design: Design = 2
    firms: int | tuple[str, ...] = 5
    fixed_costs: tuple[float, ...] | None = None
    market_size: float = 1.0
    competition: float | None = None
    entry_cost: float | None = None
    sizes: tuple[float, ...] = (1, 2, 3, 4, 5)
    size_transition: tuple[tuple[float, ...], ...] | None = None
    discount: float = 0.95
    shocks: ShockName = "logit"

    layout: ClassVar[Layout] = panel_layout()

    def __post_init__(self) -> None:
        check_options(self, n=(2, inf), periods=(1, inf), firms=(2, 10), discount=(0, 0.9999))
        count = len(self.labels)
        require(len(set(self.labels)) == count >= 2, "firms must be at least two different names")
        given = count if self.fixed_costs is None else len(self.fixed_costs)
        require(given == count, f"fixed_costs must have one entry for each of the {count} firms")
        rising = len(self.sizes) >= 2 and (np.diff(self.sizes) > 0).all()
        require(rising, "sizes must be at least two numbers, in increasing order")
        self.transition()

    @property
    def labels(self) -> Array:
        """The firms in sorted order, which is their order in the game."""
        return np.arange(1, self.firms + 1) if isinstance(self.firms, int) else np.sort(self.firms)

    def transition(self) -> Array:
        count = len(self.sizes)
        if self.size_transition is not None:
            return transition_matrix(self.size_transition, count, "size_transition")
        return random_walk(count, 0.2, 0.2)

    @property
    def theta(self) -> Array:
        fixed = np.array(self.fixed_costs or (19 - np.arange(len(self.labels))) / 10)
        if not isinstance(self.firms, int):
            fixed = fixed[np.argsort(self.firms)]
        entry_cost, competition = DESIGNS[self.design]
        return np.r_[
            fixed,
            self.market_size,
            competition if self.competition is None else self.competition,
            entry_cost if self.entry_cost is None else self.entry_cost,
        ]

    @property
    def game(self) -> Game:
        sizes = np.array(self.sizes)
        return entry_game(list(self.labels), sizes, self.transition(), self.discount, self.shocks)

    @property
    def truth(self) -> dict[str, float]:
        return named(self.game.names, self.theta)

    @property
    def known(self) -> dict[str, Any]:
        return {
            "discount": self.discount,
            "shocks": self.shocks,
            "sizes": list(self.sizes),
            "size_transition": self.transition().tolist(),
        }

    @property
    def rows(self) -> int:
        return self.n * self.periods * len(self.labels)


@dataclass(frozen=True)
class DynamicEntry(EntryExitGame):
    """All markets play one equilibrium.

    They start from its steady state, or from `initial_states`, a weight for each state.
    """

    initial_states: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (weights := self.initial_states) is not None:
            states = len(self.sizes) * 2 ** len(self.labels)
            valid = len(weights) == states and min(weights) >= 0 and sum(weights) > 0
            require(valid, f"initial_states must be {states} weights, none negative")

    @cached_property
    def equilibrium(self) -> Play:
        return solve_equilibrium(self.game, self.theta)

    @property
    def spectral_radius(self) -> float:
        """That of the best response's Jacobian at the equilibrium."""
        return Linearisation(self.equilibrium, self.theta).spectral_radius

    def simulate(self, rng: Generator) -> Sample:
        weights, kind = self.initial_states, np.zeros(self.n, dtype=int)
        initial = None if weights is None else np.array(weights) / sum(weights)
        data = simulate_panel(
            [self.equilibrium], kind, self.periods, self.labels, np.array(self.sizes), rng, initial
        )
        return Sample(data, self.known, latent={"probabilities": self.equilibrium.probabilities})
