"""Seim (2006): a market's N entrants choose locations, each knowing only its own logit shocks.

    value of location l = x_l'beta - sum_b competition_b * (expected rivals in band b of l)
    expected rivals in band b = (N - 1) * sum of p_k over the locations k in that band
    p = logit(values)

Band 1 reaches from the location itself to the first of `bands`, band 2 on to the second.
With C the matrix of profit lost at l to all rivals at k, the equilibria are the stationary
points of the potential p'x beta - p'Cp / 2 - p'log p. On the simplex the entropy's curvature
is at least 2, so the equilibrium is unique if no eigenvalue of C there is below -2.
"""

from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample, named
from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option


def rival_bands(places: Array, entrants: Array, bands: Array) -> Array:
    """(markets, l, k, bands): N - 1 where k is in that band of l. `places` is (markets, l, 2)."""
    distances = np.linalg.norm(places[:, :, None] - places[:, None], axis=-1)
    within = np.searchsorted(bands, distances)[..., None] == np.arange(len(bands))
    return within * (entrants - 1.0)[:, None, None, None]


def feedback(losses: Array, chances: Array) -> Array:
    """I + C dp/dvalues: the derivative of the equilibrium condition in the values."""
    centred = losses - losses @ chances[..., None]
    return np.eye(chances.shape[1]) + centred * chances[:, None]


def _residual(profits: Array, losses: Array, lost: Array) -> tuple[Array, Array]:
    chances = logit(profits - lost)[0]
    return lost - (losses @ chances[..., None])[..., 0], chances


def _unsolved(gap: Array, losses: Array) -> Array:
    """Rounding in the values comes back multiplied by the losses, and so sets the tolerance."""
    tolerance = 1e-11 + 1e-15 * np.abs(losses).max(axis=(1, 2)) ** 2
    return ~(np.linalg.norm(gap, axis=1) < tolerance)


def _newton(profits: Array, losses: Array, lost: Array) -> Array:
    """Steps that are halved, market by market, until the residual falls. Some may stall."""
    lost, markets = lost.copy(), np.arange(len(lost))
    gap, chances = _residual(profits, losses, lost)
    going = _unsolved(gap, losses)
    for _ in range(100):
        if not going.any():
            break
        markets, profits, losses = markets[going], profits[going], losses[going]
        size = (gap[going] ** 2).sum(axis=1)
        step = np.linalg.solve(feedback(losses, chances[going]), gap[going, :, None])[..., 0]
        for _ in range(30):
            gap, chances = _residual(profits, losses, lost[markets] - step)
            if not (worse := (gap**2).sum(axis=1) > size).any():
                break
            step[worse] /= 2
        lost[markets] -= step
        going = _unsolved(gap, losses) & ((gap**2).sum(axis=1) < (1 - 1e-6) * size)
    return lost


def _climb(profits: Array, losses: Array, lost: Array) -> Array:
    """Climb the potential, which unlike the residual has no peak that is not an equilibrium."""

    def potential(at: Array) -> Array:
        chances, inclusive = logit(profits - at)
        crowding = (losses @ chances[..., None])[..., 0]
        return inclusive + (chances * (at - crowding / 2)).sum(axis=1)

    lost, markets, unit = lost.copy(), np.arange(len(lost)), np.eye(lost.shape[1])
    for _ in range(2000):
        gap, chances = _residual(profits, losses, lost[markets])
        if not (going := _unsolved(gap, losses)).any():
            return lost
        markets, profits, losses = markets[going], profits[going], losses[going]
        gap, chances = gap[going], chances[going]
        # Where the potential is not concave, its worst curvature is reflected.
        root = np.sqrt(chances)[..., None] * (unit - chances[:, None])
        least = 1 + np.linalg.eigvalsh(root @ losses @ root.swapaxes(1, 2))[:, 0]
        shift = np.maximum(1e-6 - 2 * least, 0)[:, None, None] * unit
        step = np.linalg.solve(feedback(losses, chances) + shift, gap[..., None])[..., 0]
        # A location that nobody chooses leaves the potential flat, so a step must not empty one.
        moves = step - (chances * step).sum(axis=1, keepdims=True)
        step /= np.maximum((np.abs(moves) * (chances > 1e-3)).max(axis=1, keepdims=True) / 2, 1)
        rise = ((root @ gap[..., None]) * (root @ step[..., None])).sum(axis=(1, 2))
        floor = potential(lost[markets]) - 1e-13 * (1 + np.abs(lost[markets]).max(axis=1))
        for _ in range(60):
            if not (short := potential(lost[markets] - step) < floor + 0.1 * rise).any():
                break
            step[short] /= 2
            rise[short] /= 2
        lost[markets] -= step
    raise NotConverged("the location probabilities did not reach an equilibrium")


def location_equilibrium(profits: Array, losses: Array, start: Array | None = None) -> Array:
    """The profit lost to rivals in equilibrium, Cp, so that p = logit(profits - Cp).

    Newton's method solves most markets, and the rest climb the potential from the same start.
    A profit of -inf marks a location that does not exist.
    """
    start = np.zeros(profits.shape) if start is None else start
    lost = _newton(profits, losses, start)
    if (stuck := _unsolved(_residual(profits, losses, lost)[0], losses)).any():
        lost[stuck] = _climb(profits[stuck], losses[stuck], start[stuck])
    return lost


@dataclass(frozen=True)
class Locations:
    """Entrants that choose locations, which fall at random about one to a unit of area."""

    n: int = option(500, "markets", (2, inf))
    locations: int = option(6, "locations in each market", (2, 200))
    entrants: tuple[int, int] = option(
        (2, 24), "fewest and most entrants in a market, drawn uniformly", (1, 1e4)
    )
    beta_population: float = option(
        1.0, "effect of a location's population on its value", (-inf, inf)
    )
    competition: tuple[float, ...] = option(
        (0.4, 0.15), "value lost to each expected rival, by distance band", (-inf, inf)
    )
    bands: tuple[float, ...] = option(
        (0.5, 1.5), "outer edges of the distance bands, rising", (0, inf)
    )

    columns: ClassVar = {"x": ("population",)}
    layout: ClassVar[Layout] = Layout(
        roles={
            "market": Role("the market", "label"),
            "location": Role("a place in it that firms can choose", "label"),
            "firms": Role("the number of firms that chose it", "integer"),
            "east": Role("its first coordinate on a flat map, in the unit of known.bands"),
            "north": Role("its second coordinate"),
            "x": Role("profit shifters that vary within markets", many=True),
        },
        key=("market", "location"),
        unit="market",
        together=("market",),
    )

    def __post_init__(self) -> None:
        check_options(self)
        require(self.entrants[0] <= self.entrants[1], "entrants must be [fewest,most]")
        require(len(self.competition) == len(self.bands) > 0, "competition needs one entry a band")
        require((np.diff(self.bands) > 0).all(), "bands must increase")

    @property
    def rows(self) -> int:
        return self.n * self.locations

    @property
    def known(self) -> dict[str, Any]:
        return {"bands": list(self.bands)}

    @property
    def truth(self) -> dict[str, float]:
        bands = [str(b + 1) for b in range(len(self.bands))]
        effects = named(bands, self.competition, "competition_")
        return {"beta_population": self.beta_population, **effects}

    def simulate(self, rng: Generator) -> Sample:
        shape = (self.n, self.locations)
        places = rng.random((*shape, 2)) * np.sqrt(self.locations)
        population = rng.standard_normal(shape)
        entrants = rng.integers(*self.entrants, size=self.n, endpoint=True)
        losses = rival_bands(places, entrants, np.array(self.bands)) @ np.array(self.competition)
        profits = self.beta_population * population
        chances = logit(profits - location_equilibrium(profits, losses))[0]
        market, location = np.indices(shape) + 1
        table = {
            "market": market,
            "location": location,
            "firms": rng.multinomial(entrants, chances),
            "east": places[..., 0],
            "north": places[..., 1],
            "population": population,
        }
        frame = pd.DataFrame({name: values.ravel() for name, values in table.items()})
        return Sample(
            frame, self.known, self.columns, latent={"chances": chances}, layout=self.layout
        )
