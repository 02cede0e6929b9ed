"""Jia (2008): two chains place stores, which gain from the chain's stores nearby.

    profit of a store = intercept_j + x_j'beta - competition * (rival's store here)
                        + chain_effect * sum of 1 / distance to own stores within the radius + e_j
    e_j = sqrt(correlation) u_market + sqrt(1 - correlation) u_j

Each chain maximises the sum over its stores; `network` finds the equilibrium.
"""

from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.entry.data import game_frame, game_layout, intercept_names
from iolab.dgp.entry.network import network_equilibria, proximity
from iolab.dgp.numerics.shocks import SHOCKS, ShockName


def correlated_shocks(draws: Array, correlation: float) -> Array:
    """(draws, 2, markets) from independent (draws, 3, markets), the market's own last."""
    return np.sqrt(1 - correlation) * draws[:, :2] + np.sqrt(correlation) * draws[:, 2:]


@dataclass(frozen=True)
class Chains:
    """Markets lie near the points of a unit grid, and neighbours are alike in size.

    `selection` names the chain whose best equilibrium is played.
    """

    n: int = 1000
    intercepts: tuple[float, float] = (-0.5, -0.7)
    beta_size: float = 0.8
    beta_presence: float = 0.7
    competition: float = 1.0
    chain_effect: float = 0.15
    correlation: float = 0.4
    radius: float = 1.3
    selection: Literal["first", "last"] = "first"
    shocks: ShockName = "normal"

    columns: ClassVar = {"x": ("size", "presence")}
    layout: ClassVar[Layout] = game_layout(
        east=Role("the market's first coordinate on a flat map, in the unit of known.radius"),
        north=Role("its second coordinate"),
    )

    def __post_init__(self) -> None:
        check_options(
            self,
            n=(2, inf),
            competition=(0, inf),
            chain_effect=(0, inf),
            correlation=(0, 0.99),
            radius=(0.5, 10),
        )

    @property
    def rows(self) -> int:
        return 2 * self.n

    @property
    def known(self) -> dict[str, Any]:
        return {"shocks": self.shocks, "radius": self.radius}

    @property
    def truth(self) -> dict[str, float]:
        names = ("beta_size", "beta_presence", "competition", "chain_effect", "correlation")
        return intercept_names(self.intercepts) | {name: getattr(self, name) for name in names}

    def simulate(self, rng: Generator) -> Sample:
        places = np.column_stack(np.divmod(np.arange(self.n), np.ceil(np.sqrt(self.n))))
        places += rng.uniform(-0.25, 0.25, places.shape)
        links, noise = proximity(places, self.radius), rng.standard_normal(self.n)
        size = (noise + links @ noise) / np.sqrt(1 + (links * links).sum(axis=1))
        presence = rng.standard_normal((2, self.n))
        profits = correlated_shocks(SHOCKS[self.shocks].draw((1, 3, self.n), rng), self.correlation)
        profits += np.array(self.intercepts)[:, None] + self.beta_size * size
        profits += self.beta_presence * presence
        favored = int(self.selection == "last")
        stores = network_equilibria(profits, self.competition, self.chain_effect, links, favored)
        east, north = places[:, :1], places[:, 1:]
        frame = game_frame(
            stores[0].T, size=size[:, None], presence=presence.T, east=east, north=north
        )
        return Sample(frame, self.known, self.columns, latent={"profits": profits[0]})
