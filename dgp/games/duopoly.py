"""The duopoly of Pesendorfer and Schmidt-Dengler (2008, section 7); see `payoffs`.

At the paper's parameters it has five equilibria: the three numbered here, and the first two with
the firms swapped. Only the first is stable under best responses, and only the third is symmetric.
At other parameters, 1, 2 and 3 are what those become along a straight line from the paper's, if
they survive it. Any others that a search finds are 4, 5, ..., by firm 1's activity, highest first.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Sample, named
from iolab.dgp.checks import check_options
from iolab.dgp.errors import InputError, NotConverged
from iolab.dgp.games.mirror import is_among, is_symmetric, search
from iolab.dgp.games.panel import panel_layout, simulate_panel
from iolab.dgp.games.payoffs import duopoly_model, with_sizes
from iolab.dgp.markov.binary import BinaryGame, BinaryPlay, as_policy
from iolab.dgp.markov.equilibrium import follow_equilibrium, newton_equilibrium
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.options import option

NEAR = {
    1: ((0.73, 0.61, 0.80, 0.75), (0.28, 0.42, 0.22, 0.29)),
    2: ((0.62, 0.31, 0.83, 0.61), (0.53, 0.84, 0.30, 0.58)),
    3: ((0.58, 0.30, 0.84, 0.59), (0.58, 0.84, 0.30, 0.59)),
}
"""Where Newton's method starts for each equilibrium, at the paper's parameters."""

PRIMITIVES = ("monopoly_profit", "competition", "entry_cost", "scrap_value", "discount")


@dataclass(frozen=True)
class Duopoly:
    """Two like firms that enter and leave markets, in one of several equilibria."""

    n: int = option(1000, "markets, each in its steady state", (2, inf))
    periods: int = option(1, "periods that each market is seen", (1, inf))
    equilibrium: int | None = option(
        None, "equilibrium played; null takes the lowest number that exists", (1, inf)
    )
    other_equilibrium: int = option(2, "equilibrium played by the other_share of markets", (1, inf))
    other_share: float = option(0.0, "probability that a market plays other_equilibrium", (0, 1))
    monopoly_profit: float = option(1.2, "profit of a firm that is active alone", (-inf, inf))
    competition: float = option(2.4, "profit lost when the rival is active", (-inf, inf))
    entry_cost: float = option(0.2, "cost of being active after a period out", (-inf, inf))
    scrap_value: float = option(0.1, "what an incumbent gets on leaving", (-inf, inf))
    discount: float = option(0.9, "discount factor", (0, 0.9999))

    layout: ClassVar[Layout] = panel_layout(size_optional=True)

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def game(self) -> BinaryGame:
        model = duopoly_model(2, (1.0,), self.scrap_value, "normal")
        return with_sizes(model, np.ones((1, 1)), self.discount)

    @property
    def theta(self) -> Array:
        return np.array([self.monopoly_profit, self.competition, self.entry_cost])

    def _continued(self, number: int) -> BinaryPlay | None:
        """What the paper's equilibrium becomes here, or None if it vanishes on the way."""
        paper = Duopoly()

        def path(share: float) -> tuple[BinaryGame, Array]:
            mixed = {
                name: getattr(self, name)
                + (1 - share) * (getattr(paper, name) - getattr(self, name))
                for name in PRIMITIVES
            }
            between = replace(paper, **mixed)
            return between.game, between.theta

        start = newton_equilibrium(paper.game, paper.theta, as_policy(np.array(NEAR[number]).T))
        try:
            play = follow_equilibrium(path, start)
        except NotConverged:
            return None
        # Where an equilibrium meets its mirror image, the path can run on along the symmetric one.
        return play if is_symmetric(play) == is_symmetric(start) else None

    def numbered(self) -> Iterator[tuple[int, BinaryPlay]]:
        """Each equilibrium that exists, up to a swap of the firms. The search comes last."""
        seen: list[BinaryPlay] = []
        for number in NEAR:
            if (play := self._continued(number)) and not is_among(play, seen):
                seen.append(play)
                yield number, play
        others = [play for play in search(self.game, self.theta) if not is_among(play, seen)]
        yield from enumerate(others, start=len(NEAR) + 1)

    def solve(self, number: int) -> BinaryPlay:
        for found, play in self.numbered():
            if found == number:
                return play
        raise self._refusal(f"equilibrium {number} does not exist at these parameters")

    def _refusal(self, fault: str) -> InputError:
        choices = "; ".join(
            f"{number} (the firms are active {play.activity[0]:.0%} and {play.activity[1]:.0%} "
            "of the time)"
            for number, play in self.numbered()
        )
        return InputError(
            f"{fault}. Those that exist: {choices or 'none was found'}. Choose with "
            "dgp.equilibrium (null takes the first), and dgp.other_equilibrium if other_share > 0"
        )

    @cached_property
    def played(self) -> int:
        """The number of the equilibrium that `equilibrium` selects."""
        if self.equilibrium is not None:
            return self.equilibrium
        for number, _ in self.numbered():
            if self.other_share and number == self.other_equilibrium != 1:
                raise self._refusal(f"all markets would play equilibrium {number}, as 1 is gone")
            return number
        raise NotConverged("no equilibrium of the duopoly was found")

    @property
    def notes(self) -> tuple[str, ...]:
        chosen = self.equilibrium is None and self.played != 1
        return (f"equilibrium {self.played} is played, the lowest that exists",) * chosen

    @cached_property
    def equilibria(self) -> list[BinaryPlay]:
        """The equilibrium played, then the other one if any market plays it."""
        other = [self.other_equilibrium] if self.other_share else []
        return [self.solve(number) for number in (self.played, *other)]

    @property
    def spectral_radius(self) -> float:
        """That of the best response's Jacobian at `equilibrium`."""
        return Linearisation(self.equilibria[0], self.theta).spectral_radius

    @property
    def truth(self) -> dict[str, float]:
        return named(self.game.names, self.theta)

    @property
    def known(self) -> dict[str, Any]:
        return {
            "payoffs": "duopoly",
            "discount": self.discount,
            "shocks": "normal",
            "scrap_value": self.scrap_value,
        }

    @property
    def rows(self) -> int:
        return 2 * self.n * self.periods

    def simulate(self, rng: Generator) -> Sample:
        kind = (rng.random(self.n) < self.other_share).astype(int)
        data = simulate_panel(
            self.equilibria, kind, self.periods, np.array([1, 2]), np.ones(1), rng
        )
        latent = {} if self.other_share else {"probabilities": self.equilibria[0].probabilities}
        return Sample(data, self.known, latent=latent, layout=self.layout)
