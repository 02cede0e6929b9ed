"""Grieco (2014): two firms whose shocks are partly public and partly private.

    profit of firm j = intercept_j + beta_x x_j - competition * rival active + e_j
    e_j = sqrt(public_share) u_j + sqrt(1 - public_share) v_j

All are independent standard normals; the rival sees u_j but not v_j. A share of 1 is the game
of complete information, and a share of 0 that of private information.
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Layout, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.entry.bayes_nash import equilibrium_indices
from iolab.dgp.entry.data import GAME, game_frame, intercept_names
from iolab.dgp.options import option


@dataclass(frozen=True)
class MixedInformation:
    """Two firms that each see a part of the other's shock."""

    n: int = option(10000, "markets", (2, inf))
    intercepts: tuple[float, float] = option(
        (0.6, 0.4), "each firm's mean monopoly profit", (-inf, inf)
    )
    beta_x: float = option(1.5, "effect of the firm's own shifter x on profit", (-inf, inf))
    competition: float = option(1.0, "profit lost to an active rival", (0, inf))
    public_share: float = option(0.5, "share of the shock's variance that the rival sees", (0, 1))
    selection_probability: float = option(
        0.5, "chance of playing firm 1's best equilibrium, not firm 2's", (0, 1)
    )
    levels: int = option(3, "values that x takes, in even steps from -1 to 1", (2, 1e9))

    columns: ClassVar = {"x": ("x",)}
    known: ClassVar = {"shocks": "normal"}
    layout: ClassVar[Layout] = GAME

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def rows(self) -> int:
        return 2 * self.n

    @property
    def truth(self) -> dict[str, float]:
        names = ("beta_x", "competition", "public_share", "selection_probability")
        return intercept_names(self.intercepts) | {name: getattr(self, name) for name in names}

    def simulate(self, rng: Generator) -> Sample:
        x = 2 * rng.integers(self.levels, size=(self.n, 2)) / (self.levels - 1) - 1
        public, private = rng.standard_normal((2, self.n, 2))
        profits = np.array(self.intercepts) + self.beta_x * x + np.sqrt(self.public_share) * public
        first = rng.random(self.n) < self.selection_probability
        if spread := np.sqrt(1 - self.public_share):
            indices = equilibrium_indices(profits / spread, self.competition / spread, "normal")
            active = indices[np.arange(self.n), 2 * first] + private >= 0
        else:
            alone, beside = profits >= 0, profits >= self.competition
            favored = np.column_stack([first, ~first])
            active = beside | alone & ~np.where(favored, beside[:, ::-1], alone[:, ::-1])
        frame = game_frame(active, x=x)
        return Sample(
            frame, self.known, self.columns, latent={"profits": profits}, layout=self.layout
        )
