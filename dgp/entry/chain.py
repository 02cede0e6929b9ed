"""Jia (2008): two chains place stores, which gain from the chain's stores nearby.

    profit of a store = intercept_j + x_j'beta - competition * (rival's store here)
                        + chain_effect * sum of 1 / distance to own stores within the radius + e_j
    e_j = sqrt(correlation) u_market + sqrt(1 - correlation) u_j

Each chain maximises the sum over its stores; `network` finds the equilibrium.
"""

from dataclasses import dataclass, replace
from math import inf
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.entry.data import game_frame, game_layout, intercept_names
from iolab.dgp.entry.network import network_equilibria, proximity
from iolab.dgp.numerics.shocks import SHOCKS, ShockName
from iolab.dgp.options import option


def correlated_shocks(draws: Array, correlation: float) -> Array:
    """(draws, 2, markets) from independent (draws, 3, markets), the market's own last."""
    return np.sqrt(1 - correlation) * draws[:, :2] + np.sqrt(correlation) * draws[:, 2:]


@dataclass(frozen=True)
class Chains:
    """Two chains that choose networks of stores.

    Markets lie near the points of a unit grid, and neighbours are alike in size.
    """

    n: int = option(1000, "markets", (2, inf))
    intercepts: tuple[float, float] = option(
        (-0.5, -0.7), "each chain's mean profit from a lone store with no rival", (-inf, inf)
    )
    beta_size: float = option(0.8, "effect of the market's size on a store's profit", (-inf, inf))
    beta_presence: float = option(
        0.7, "effect of the chain's own presence on a store's profit", (-inf, inf)
    )
    competition: float = option(
        1.0, "profit lost to the rival's store in the same market", (0, inf)
    )
    chain_effect: float = option(
        0.15, "a store's gain from each own store nearby, at distance one", (0, inf)
    )
    correlation: float = option(0.4, "correlation of the chains' shocks in one market", (0, 0.99))
    radius: float = option(
        1.3, "distance within which stores help each other; markets are about 1 apart", (0.5, 10)
    )
    selection: Literal["first", "last"] = option(
        "first", "the chain whose best equilibrium is played"
    )
    shocks: ShockName = option("normal", "law of the profit shocks, in its standard scale")

    columns: ClassVar = {"x": ("size", "presence")}
    layout: ClassVar[Layout] = replace(
        game_layout(
            east=Role(
                "the market's first coordinate on a flat map, in the unit of known.radius",
                level=("market",),
            ),
            north=Role("its second coordinate", level=("market",)),
        ),
        resampling="none",  # the networks tie markets together
    )

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def rows(self) -> int:
        return 2 * self.n

    @property
    def known(self) -> dict[str, Any]:
        return {"shocks": self.shocks, "radius": self.radius, "selection": self.selection}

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
        return Sample(
            frame, self.known, self.columns, latent={"profits": profits[0]}, layout=self.layout
        )
