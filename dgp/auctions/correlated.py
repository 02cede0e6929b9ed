"""First-price sales in which signals share a factor: X_i = U A_i, independent log-normals.

With Y the highest rival signal, equilibrium bids solve (Milgrom and Weber 1982)

    b'(x) = (w(x) - b(x)) f_Y(x | x) / F_Y(x | x),     w(x) = E[value | X_i = x, Y = x].

With private values w(x) = x. In the mineral-rights model the value is U itself. If instead all
bidders see U and only the researcher does not, bids are U times those of independent values A_i.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr

from iolab.dgp.auctions.equilibrium import (
    best_reserve,
    heterogeneous_revenue,
    independent_pressure,
    no_reserve,
    revenue_by_reserve,
    symmetric_bids,
    value_targets,
)
from iolab.dgp.auctions.records import Auctions, allocate, bid_table, bidder_shares
from iolab.dgp.auctions.values import LogNormal, round_grid
from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.numerics.integration import gauss_hermite
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option


@dataclass(frozen=True)
class Signals:
    """log U and log A have mean zero and standard deviations `common` and `own`."""

    common: float
    own: float

    @property
    def logs(self) -> Array:
        """The log signals at which everything is tabulated."""
        return np.hypot(self.common, self.own) * np.linspace(-7, 7, 4001)

    def pivotal(self, bidders: int) -> tuple[Array, Array]:
        """The pressure, and E[U | X_i = Y = x], by quadrature over U given X_i."""
        nodes, weights = gauss_hermite(48)
        logs = self.logs
        share = self.common**2 / (self.common**2 + self.own**2)
        factor = share * logs[:, None] + np.sqrt(share) * self.own * nodes[:, 0]
        noise = (logs[:, None] - factor) / self.own
        below = log_ndtr(noise)
        _, log_wins = logit(np.log(weights) + (bidders - 1) * below)
        posterior, log_ties = logit(np.log(weights) + (bidders - 2) * below - noise**2 / 2)
        hazard = (bidders - 1) * np.exp(log_ties - log_wins) / (self.own * np.sqrt(2 * np.pi))
        pressure = np.append(0.0, np.cumsum(np.diff(logs) * (hazard[1:] + hazard[:-1]) / 2))
        return pressure, (posterior * np.exp(factor)).sum(axis=1)

    def highest_cdf(self, bidders: int) -> Array:
        nodes, weights = gauss_hermite(96)
        return (
            ndtr((self.logs[:, None] - self.common * nodes[:, 0]) / self.own) ** bidders @ weights
        )

    def draw(self, sizes: Array, rng: Generator) -> tuple[Array, Array, Array]:
        """Each bidder's auction, log U and log A."""
        auction = np.repeat(np.arange(len(sizes)), sizes)
        factor = rng.normal(0, self.common, len(sizes))[auction]
        return auction, factor, rng.normal(0, self.own, len(auction))


def _look_up(logs: Array, sizes: Array, table: Array, bids: dict[int, Array]) -> Array:
    found = np.empty(len(logs))
    for size, strategy in bids.items():
        found[sizes == size] = np.interp(logs[sizes == size], table, strategy)
    return found


@dataclass(frozen=True)
class Affiliated(Auctions):
    """First-price sales with private values that share a factor."""

    n: int = option(500, "auctions", (2, inf))
    bidders: int | tuple[int, ...] = option(
        3, "bidders in an auction; a list splits the auctions between its numbers", (2, 30)
    )
    log_sd: float = option(0.5, "standard deviation of log values", (0.01, 1.5))
    correlation: float = option(0.4, "correlation of two bidders' log values", (0, 0.9))
    source: Literal["affiliation", "heterogeneity"] = option(
        "affiliation", "bidders see the shared factor under heterogeneity, not under affiliation"
    )
    seller_value: float = option(0.8, "what the seller gets without a deal", (0, inf))

    def __post_init__(self) -> None:
        check_options(self)
        bidder_shares(self.bidders)

    @property
    def shares(self) -> dict[int, float]:
        return bidder_shares(self.bidders)

    @property
    def signals(self) -> Signals:
        return Signals(*self.log_sd * np.sqrt([self.correlation, 1 - self.correlation]))

    @property
    def known(self) -> dict[str, Any]:
        grid = round_grid(*LogNormal(0, self.log_sd).quantile(np.array([0.1, 0.9])))
        return {"format": "sale", "seller_value": self.seller_value, "grid": grid}

    @property
    def no_truth(self) -> dict[str, str]:
        share = {"common_share": "it is a share of the variance of log bids, not of values"}
        return share if "optimal_reserve" in self.truth else share | no_reserve()

    def pressure(self, bidders: int) -> Array:
        if self.source == "affiliation":
            return self.signals.pivotal(bidders)[0]
        return independent_pressure(ndtr(self.signals.logs / self.signals.own), bidders)

    @cached_property
    def strategies(self) -> dict[int, Array]:
        """Bids at `signals.logs`: of X_i under affiliation, and of A_i under heterogeneity."""
        values, sizes = np.exp(self.signals.logs), self.shares
        return {size: symmetric_bids(values, self.pressure(size)) for size in sizes}

    @cached_property
    def revenue(self) -> Array:
        """Expected revenue at each reserve exp(signals.logs), set without seeing U."""
        signals, outside = self.signals, self.seller_value
        values = np.exp(signals.logs)
        if self.source == "heterogeneity":
            own = LogNormal(0, signals.own)
            return heterogeneous_revenue(values, own, signals.common, self.shares, outside)
        curves = [
            revenue_by_reserve(
                values, bids, self.pressure(size), signals.highest_cdf(size), outside
            )
            for size, bids in self.strategies.items()
        ]
        return np.mean(curves, axis=0)

    @cached_property
    def truth(self) -> dict[str, float]:
        reserve = best_reserve(np.exp(self.signals.logs), self.revenue, 1)
        return value_targets(LogNormal(0, self.log_sd), self.known["grid"]) | reserve

    def simulate(self, rng: Generator) -> Sample:
        sizes = allocate(self.n, self.shares)
        auction, factor, noise = self.signals.draw(sizes, rng)
        seen = factor * (self.source == "heterogeneity")
        bids = _look_up(factor + noise - seen, sizes[auction], self.signals.logs, self.strategies)
        data = bid_table(auction, np.exp(seen) * bids, sizes)
        return Sample(
            data,
            self.known,
            self.columns,
            latent={"value": np.exp(factor + noise)},
            layout=self.layout,
        )


@dataclass(frozen=True)
class CommonValue(Auctions):
    """First-price sales of an object whose worth bidders see only with noise."""

    n: int = option(1000, "auctions", (2, inf))
    bidders: int | tuple[int, ...] = option(
        (2, 3, 5), "bidders in an auction; a list splits the auctions between its numbers", (2, 30)
    )
    log_sd: float = option(0.4, "standard deviation of the log of the common value", (0.05, 1))
    noise_sd: float = option(0.4, "standard deviation of the noise in a log signal", (0.05, 1))
    values: Literal["common", "private"] = option(
        "common", "private makes each signal the bidder's own value: the test's null"
    )

    def __post_init__(self) -> None:
        check_options(self)
        bidder_shares(self.bidders)

    @property
    def shares(self) -> dict[int, float]:
        return bidder_shares(self.bidders)

    @property
    def signals(self) -> Signals:
        return Signals(self.log_sd, self.noise_sd)

    @property
    def known(self) -> dict[str, Any]:
        grid = round_grid(*LogNormal(0, self.log_sd).quantile(np.array([0.05, 0.95])))
        return {"format": "sale", "grid": grid}

    @property
    def no_truth(self) -> dict[str, str]:
        return no_reserve("this model is not solved under a reserve")

    @property
    def truth(self) -> dict[str, float]:
        spread = np.hypot(self.log_sd, self.noise_sd * (self.values == "private"))
        return value_targets(LogNormal(0, float(spread)), self.known["grid"])

    @cached_property
    def strategies(self) -> dict[int, Array]:
        """Bids at `signals.logs`."""
        strategies = {}
        for size in self.shares:
            pressure, expected = self.signals.pivotal(size)
            worth = expected if self.values == "common" else np.exp(self.signals.logs)
            strategies[size] = symmetric_bids(worth, pressure)
        return strategies

    def simulate(self, rng: Generator) -> Sample:
        sizes = allocate(self.n, self.shares)
        auction, factor, noise = self.signals.draw(sizes, rng)
        bids = _look_up(factor + noise, sizes[auction], self.signals.logs, self.strategies)
        latent = {"value": np.exp(factor + noise * (self.values == "private"))}
        return Sample(
            bid_table(auction, bids, sizes),
            self.known,
            self.columns,
            latent=latent,
            layout=self.layout,
        )
