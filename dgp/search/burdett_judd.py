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
from scipy.optimize import brentq, minimize_scalar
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


def odds_given(first: float, spread: float, start: Array) -> tuple[Array, Array]:
    """The equilibrium in which a share Phi(first) search again, whatever median cost that needs.

    The share who compare more than k prices is Phi(first + log(Delta_k / Delta_1) / spread). This
    solves for those logarithms from `start`, and returns the odds and the logarithms.
    """

    def odds_at(logs: Array) -> Array:
        points = first + np.minimum.accumulate(np.append(0.0, logs)) / spread
        shares = np.diff(ndtr(-points), prepend=0.0, append=1.0)
        return np.arange(2, len(shares) + 1) * shares[1:] / shares[0]

    logs = start
    for damping in 0.5 ** np.arange(1, 12):
        for _ in range(int(60 / damping)):
            odds = odds_at(logs)
            cutoffs = cutoffs_of(odds)
            step = np.log(cutoffs[1:] / cutoffs[0]) - logs
            # Where hardly anyone searches, a cut-off is a small difference of large terms.
            if np.abs(step).max(initial=0) < max(1e-11, 1e-13 / odds.sum()):
                return odds, logs
            logs = logs + damping * step
    raise NotConverged("the Burdett-Judd equilibrium did not converge")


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
        """The dispersed equilibrium that damped best responses reach from equal shares or,
        where they cycle or collapse, the one with the most search."""
        sizes, margin = np.arange(2, self.sellers + 1), self.valuation - self.marginal_cost
        shares = np.full(self.sellers, 1 / self.sellers)
        least, since = inf, 0
        for _ in range(20_000):
            odds = sizes * shares[1:] / shares[0]
            if not 1e-8 <= odds.sum() < 1e100 or since > 1000:
                break
            below = ndtr(np.log(margin * cutoffs_of(odds) / self.search_cost) / self.log_cost_sd)
            response = -np.diff(np.concatenate([[1.0], below, [0.0]]))
            if (gap := np.abs(response - shares).max()) < 1e-13:
                return odds
            least, since = (gap, 0) if gap < 0.999 * least else (least, since + 1)
            shares += 0.3 * (response - shares)
        return self._most_search()

    def _most_search(self) -> Array:
        """Lower the share who search again until the cost that supports it is `search_cost`."""
        log_margin, last = np.log(self.valuation - self.marginal_cost), np.zeros(self.sellers - 2)

        def equilibrium(first: float) -> tuple[Array, float]:
            """The odds, and the log of the median cost that supports them over the true one."""
            nonlocal last
            odds, last = odds_given(first, self.log_cost_sd, last)
            cost = log_margin + np.log(cutoffs_of(odds)[0]) - self.log_cost_sd * first
            return odds, cost - np.log(self.search_cost)

        def excess(first: float) -> float:
            return equilibrium(first)[1]

        # Beyond 5.2, under one consumer in ten million takes the first price.
        grid, seen = np.arange(5.2, -5.7, -0.1), []
        for first in grid:
            seen.append(excess(first))
            if seen[-1] >= 0:
                require(
                    len(seen) > 1,
                    f"search_cost must exceed {self.search_cost * np.exp(seen[0]):.3g} here: "
                    "with cheaper search, prices cannot be told from the marginal cost",
                )
                return equilibrium(brentq(excess, first, first + 0.1, xtol=1e-14))[0]
        near = grid[np.argmax(seen)]
        peak = minimize_scalar(lambda at: -excess(at), bounds=(near - 0.1, near + 0.1))
        require(
            peak.fun <= 0,
            f"search_cost must be below {self.search_cost * np.exp(-peak.fun):.3g} here: with "
            "dearer search, every seller charges the valuation (Diamond's paradox)",
        )
        return equilibrium(brentq(excess, peak.x, near + 0.1, xtol=1e-14))[0]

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
