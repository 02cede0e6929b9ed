"""A first-price sale to weak and strong bidders, with F_k(v) = (v / high_k)^power_k.

The inverse bids v_k(b) of n_k bidders of each type solve (Maskin and Riley 2000)

    d log F_k(v_k) / db = sum_j n_j / (v_j - b) / (N - 1) - 1 / (v_k - b),

with v_k(0) = 0 and v_k = high_k at a common highest bid, which is unknown. In t = log b and
y_k = v_k / b the system is autonomous and the singularity at zero is a saddle at t = -inf, so
collocation solves it as a boundary-value problem where shooting would be unstable.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from numpy.random import Generator

from iolab.dgp.auctions.equilibrium import no_reserve
from iolab.dgp.auctions.records import Auctions, bid_table
from iolab.dgp.auctions.values import QUARTILES, round_grid
from iolab.dgp.base import Array, Sample, curve
from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import NotConverged
from iolab.dgp.options import option

TYPES = ("weak", "strong")


def inverse_bids(counts: Array, powers: Array, highs: Array) -> tuple[Array, Array]:
    """Rising bids from zero, and the values (types, bids) that make them."""
    from scipy.integrate import solve_bvp

    def slope(_: Array, log_margin: Array) -> Array:  # log(y - 1), which keeps v above b
        inverse = np.exp(-log_margin)
        hazard = counts @ inverse / (counts.sum() - 1) - inverse
        return (hazard / powers[:, None] - 1) * (1 + inverse)

    saddle = -np.log(counts @ powers - powers)

    def conditions(bottom: Array, top: Array) -> Array:
        log_top_bid = np.log(highs) - np.logaddexp(0, top)
        return np.array([bottom[0] - saddle[0], log_top_bid[0] - log_top_bid[1]])

    mesh = -16 * np.linspace(1, 0, 300) ** 3
    with np.errstate(all="ignore"):
        solved = solve_bvp(
            slope, conditions, mesh, np.tile(saddle[:, None], 300), tol=1e-7, max_nodes=50_000
        )
    if not solved.success:
        raise NotConverged(f"the asymmetric equilibrium was not found: {solved.message}")
    times = -16 * np.linspace(1, 0, 8000) ** 3
    ratios = 1 + np.exp(solved.sol(times))
    bids = highs[0] / ratios[0, -1] * np.exp(times)
    return np.append(0.0, bids), np.pad(ratios * bids, ((0, 0), (1, 0)))


@dataclass(frozen=True)
class Asymmetric(Auctions):
    """First-price sales to weak and strong bidders.

    The defaults are uniform, and so have a closed form (Griesmer, Levitan and Shubik 1967).
    """

    n: int = option(500, "auctions", (2, inf))
    weak_bidders: int = option(1, "weak bidders in each auction", (1, 50))
    strong_bidders: int = option(
        1, "strong bidders; several need weak_high equal to strong_high", (1, 50)
    )
    weak_high: float = option(1.0, "a weak bidder's highest value, at most strong_high", (0, inf))
    strong_high: float = option(2.0, "a strong bidder's highest value", (0, inf))
    weak_power: float = option(1.0, "power in a weak bidder's cdf, (value / high)^power", (0.5, 10))
    strong_power: float = option(
        1.0, "power in a strong bidder's cdf, (value / high)^power", (0.5, 10)
    )
    seller_value: float = option(
        0.0, "what the seller gets without a deal, below weak_high", (0, inf)
    )

    def __post_init__(self) -> None:
        check_options(self)
        require(0 < self.weak_high <= self.strong_high, "weak_high must be in (0, strong_high]")
        require(self.seller_value < self.weak_high, "seller_value must be below weak_high")
        require(
            self.strong_bidders == 1 or self.weak_high == self.strong_high,
            "with several strong_bidders, weak_high must equal strong_high (vary the powers "
            "instead): otherwise the types need not share a highest bid",
        )

    @property
    def types(self) -> tuple[Array, Array, Array]:
        """Counts, powers and highest values, weak then strong."""
        return (
            np.array([self.weak_bidders, self.strong_bidders]),
            np.array([self.weak_power, self.strong_power]),
            np.array([self.weak_high, self.strong_high]),
        )

    @property
    def shares(self) -> dict[int, float]:
        return {self.weak_bidders + self.strong_bidders: 1.0}

    @cached_property
    def strategies(self) -> tuple[Array, Array]:
        return inverse_bids(*self.types)

    @property
    def grid(self) -> list[float]:
        return round_grid(0.15 * self.weak_high, 0.85 * self.weak_high)

    @property
    def known(self) -> dict[str, Any]:
        return {"format": "sale", "seller_value": self.seller_value, "grid": self.grid}

    @property
    def no_truth(self) -> dict[str, str]:
        return no_reserve("each type has its own reserve, under which the model is not solved")

    @cached_property
    def truth(self) -> dict[str, float]:
        """Each type's reserve is the one that Myerson's (1981) optimal auction sets for it."""
        from scipy.optimize import brentq

        counts, powers, highs = self.types
        shares, grid = counts / counts.sum(), np.array(self.grid)
        densities = (powers / highs**powers)[:, None] * grid ** (powers[:, None] - 1)

        def excess(value: float, rank: float) -> float:
            return shares @ np.minimum(value / highs, 1) ** powers - rank

        def virtual(value: float, power: float, high: float) -> float:
            rent = high / power * ((value / high) ** (1 - power) - value / high)
            return value - rent - self.seller_value

        truth = curve("value_density", grid, shares @ densities)
        for name, rank in QUARTILES.items():
            truth[name] = brentq(excess, 0, highs[1], (rank,), xtol=1e-13 * highs[1])
        for label, power, high, density in zip(TYPES, powers, highs, densities, strict=True):
            for name, rank in QUARTILES.items():
                truth[f"{name}_{label}"] = float(high * rank ** (1 / power))
            truth |= curve(f"value_density_{label}", grid, density)
            truth[f"optimal_reserve_{label}"] = brentq(
                virtual, 1e-3 * high, high, (power, high), xtol=1e-13 * high
            )
        return truth

    def simulate(self, rng: Generator) -> Sample:
        (counts, powers, highs), (table, inverse) = self.types, self.strategies
        kind = np.tile(np.repeat([0, 1], counts), self.n)
        values = highs[kind] * rng.random(len(kind)) ** (1 / powers[kind])
        bids = np.choose(kind, [np.interp(values, own, table) for own in inverse])
        sizes = np.full(self.n, counts.sum())
        auction = np.repeat(np.arange(self.n), sizes)
        data = bid_table(auction, bids, sizes, type=np.array(TYPES)[kind])
        return Sample(data, self.known, self.columns, latent={"value": values}, layout=self.layout)
