"""Burdett and Judd's (1983) price dispersion, with the unequal search costs of Hong and Shum.

A share q_k of consumers compare k prices. Sellers with marginal cost r earn the same at every
price up to the valuation v, so the price at quantile z is

    p(z) = r + (v - r) / (1 + sum_{k>1} b_k (1 - z)^(k-1)),    b_k = k q_k / q_1

Price k + 1 saves Delta_k = E min of k - E min of k + 1. In equilibrium, those whose search cost
lies between Delta_k and Delta_{k-1} compare k prices. The first price is free.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval
from numpy.random import Generator
from scipy.special import ndtr

from iolab.dgp.base import Array, Layout, Role, Sample, named
from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.integration import gauss_legendre
from iolab.dgp.options import option

PRICES = Layout({"price": Role("one seller's price for the same good", support="positive")})


def markup_quantile(odds: Array, quantile: Array) -> Array:
    """(p(z) - r) / (v - r), where `odds` holds b_2, b_3, ..."""
    return 1 / (1 + (1 - quantile) * polyval(1 - quantile, odds.T))


def shares_of(odds: Array) -> Array:
    relative = np.append(1.0, odds) / np.arange(1, len(odds) + 2)
    return relative / relative.sum()


def cutoffs_of(odds: Array) -> Array:
    """Delta_1, Delta_2, ... over v - r."""
    root, weights = gauss_legendre(96)
    # Nodes crowd towards the top, where prices climb steeply if few consumers search once.
    z, k = 1 - root**3, np.arange(1, len(odds) + 1)[:, None]
    saving = ((k + 1) * z - 1) * (1 - z) ** (k - 1)
    return saving @ (3 * root**2 * weights * markup_quantile(odds, z))


def numbered(name: str, values: Array) -> dict[str, float]:
    return named((f"{name}_{k + 1}" for k in range(len(values))), values)


@dataclass(frozen=True)
class BurdettJudd:
    """Equilibrium prices of one good, where consumers fix how many prices to compare."""

    n: int = option(4000, "prices observed", (10, inf))
    sellers: int = option(
        3, "sellers in a market: the most prices that a consumer can compare", (2, 100)
    )
    valuation: float = option(
        100.0, "the most that a consumer will pay; above the marginal cost", (0, inf)
    )
    marginal_cost: float = option(50.0, "every seller's marginal cost", (0, inf))
    search_cost: float = option(
        3.0, "median cost of one more price; costs are log-normal", (1e-9, inf)
    )
    log_cost_sd: float = option(1.0, "standard deviation of log search costs", (0.01, 20))

    layout: ClassVar[Layout] = PRICES

    def __post_init__(self) -> None:
        check_options(self)
        require(self.valuation > self.marginal_cost, "valuation must exceed marginal_cost")

    @property
    def known(self) -> dict[str, int]:
        return {"sellers": self.sellers}

    @cached_property
    def odds(self) -> Array:
        """The dispersed equilibrium that damped best responses reach from equal shares."""
        sizes, margin = np.arange(2, self.sellers + 1), self.valuation - self.marginal_cost
        shares = np.full(self.sellers, 1 / self.sellers)
        for _ in range(20_000):
            odds = sizes * shares[1:] / shares[0]
            if odds.sum() < 1e-8:
                raise NotConverged("search is too dear: every seller charges the valuation")
            below = ndtr(np.log(margin * cutoffs_of(odds) / self.search_cost) / self.log_cost_sd)
            response = -np.diff(np.concatenate([[1.0], below, [0.0]]))
            if np.abs(response - shares).max() < 1e-13:
                return odds
            shares += 0.3 * (response - shares)
        raise NotConverged("the Burdett-Judd equilibrium did not converge")

    def price(self, quantile: Array) -> Array:
        margin = self.valuation - self.marginal_cost
        return self.marginal_cost + margin * markup_quantile(self.odds, quantile)

    @property
    def truth(self) -> dict[str, float]:
        cutoffs = (self.valuation - self.marginal_cost) * cutoffs_of(self.odds)
        search = numbered("share", shares_of(self.odds)) | numbered("cutoff", cutoffs)
        return {"marginal_cost": self.marginal_cost} | search

    def simulate(self, rng: Generator) -> Sample:
        return Sample(
            pd.DataFrame({"price": self.price(rng.random(self.n))}), self.known, layout=self.layout
        )
