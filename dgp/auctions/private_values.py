"""Sealed-bid auctions with independent private values, log-normal and perhaps truncated.

In a second-price auction bidders bid their values (Vickrey 1961). In a first-price auction they
shade them (`equilibrium`). Those whose values miss the reserve stay away, and an auction that
nobody enters leaves no record. A covariate scales values, bids and the reserve alike.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from numpy.random import Generator

from iolab.dgp.auctions.equilibrium import (
    best_reserve,
    has_outside_option,
    heterogeneous_revenue,
    independent_pressure,
    independent_revenue,
    no_reserve,
    symmetric_bids,
    value_targets,
)
from iolab.dgp.auctions.records import Auctions, allocate, bid_table, bidder_shares
from iolab.dgp.auctions.values import SIGNS, Format, LogNormal, round_grid
from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.options import option


@dataclass(frozen=True)
class PrivateValues(Auctions):
    """What the auctions with independent private values share. In a procurement, read costs."""

    n: int = option(500, "auctions", (2, inf))
    bidders: int | tuple[int, ...] = option(
        4, "bidders in an auction; a list splits the auctions between its numbers", (2, 1000)
    )
    bidder_shares: tuple[float, ...] = option(
        (), "weights of the numbers in bidders; equal if empty", (0, inf)
    )
    log_mean: float = option(0.0, "mean of log values, before truncation", (-100, 100))
    log_sd: float = option(0.5, "standard deviation of log values, before truncation", (0.001, 3))
    low: float = option(0.0, "lowest value, at which the log-normal is truncated", (0, inf))
    high: float | None = option(None, "highest value; null for no truncation", (0, inf))
    format: Format = option("sale", "in a procurement, values are costs and the lowest bid wins")
    seller_value: float = option(
        0.5, "what the auctioneer gets, or in a procurement pays, without a deal", (0, inf)
    )

    def __post_init__(self) -> None:
        check_options(self)
        require(self.high is None or self.high > self.low, "high must exceed low")
        worst, best = self.values.ends
        require(worst < 4 and best > -4, "low and high leave almost none of the log-normal")
        bidder_shares(self.bidders, self.bidder_shares)

    @property
    def values(self) -> LogNormal:
        high = inf if self.high is None else self.high
        return LogNormal(self.log_mean, self.log_sd, self.low, high, SIGNS[self.format])

    @property
    def shares(self) -> dict[int, float]:
        return bidder_shares(self.bidders, self.bidder_shares)

    @property
    def grid(self) -> list[float]:
        return round_grid(*np.sort(abs(self.marginal.quantile(np.array([0.1, 0.9])))))

    @property
    def known(self) -> dict[str, Any]:
        return {"format": self.format, "seller_value": self.seller_value, "grid": self.grid}

    @property
    def marginal(self) -> LogNormal:
        """The distribution of one bidder's value, over all auctions."""
        return self.values

    @property
    def aversion(self) -> float:
        """The risk aversion that matters for bids."""
        return 0.0

    def revenue(self, reserves: Array, shares: dict[int, float]) -> Array:
        """Signed expected revenue at each reserve of a table of `marginal`."""
        ranks, outside = self.values.cdf(reserves), self.values.sign * self.seller_value
        return independent_revenue(reserves, ranks, shares, outside, self.aversion)

    @property
    def no_truth(self) -> dict[str, str]:
        if not has_outside_option(self.values.sign, self.seller_value):
            return no_reserve("a procurement needs seller_value, the cost of no deal")
        return {} if "optimal_reserve" in self.truth else no_reserve()

    @cached_property
    def truth(self) -> dict[str, float]:
        truth, sign = value_targets(self.marginal, self.grid), self.values.sign
        if not has_outside_option(sign, self.seller_value):
            return truth
        reserves = self.marginal.table(8001)
        return truth | best_reserve(reserves, self.revenue(reserves, self.shares), sign)


@dataclass(frozen=True)
class SecondPrice(PrivateValues):
    """Sealed second-price auctions, in which bidders bid their values."""

    reserve: float = option(0.0, "reserve price; 0 for none", (0, inf))
    beta_size: float = option(
        0.0, "effect on log values of a standard normal covariate; 0 for none", (-10, 10)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.values.cdf(self.threshold) < 0.99, "the reserve excludes almost everyone")

    @property
    def threshold(self) -> float:
        """The worst signed value that bids."""
        return self.values.sign * self.reserve if self.reserve else -inf

    @property
    def known(self) -> dict[str, Any]:
        return super().known | {"support": [self.low] + ([self.high] if self.high else [])}

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return super().columns | {"x": ("size",) if self.beta_size else ()}

    @cached_property
    def truth(self) -> dict[str, float]:
        others = {"log_mean": self.log_mean, "log_sd": self.marginal.log_sd}
        others |= {"beta_size": self.beta_size} if self.beta_size else {}
        return super().truth | others

    def bid(self, values: Array, bidders: int) -> Array:
        """Signed bids at signed values that meet the reserve."""
        return values

    def simulate(self, rng: Generator) -> Sample:
        sizes, sign = allocate(self.n, self.shares), self.values.sign
        auction = np.repeat(np.arange(self.n), sizes)
        values = self.values.quantile(rng.random(len(auction)))
        auction, values = auction[values >= self.threshold], values[values >= self.threshold]
        bids = np.empty(len(values))
        for size in self.shares:
            rows = sizes[auction] == size
            bids[rows] = self.bid(values[rows], size)
        others, scale = {}, np.ones(len(bids))
        if self.beta_size and len(bids):
            # Centred, so that the truth describes the average auction of every sample.
            covariate = rng.normal(size=self.n)
            others["size"] = covariate[auction] - covariate[np.unique(auction)].mean()
            scale = np.exp(self.beta_size * others["size"])
        if self.reserve:
            others["reserve"] = self.reserve * scale
        data = bid_table(auction, sign * bids * scale, sizes, **others)
        return Sample(
            data,
            self.known,
            self.columns,
            latent={"value": sign * values * scale},
            layout=self.layout,
        )


@dataclass(frozen=True)
class FirstPrice(SecondPrice):
    """Sealed first-price auctions, by default those of Guerre, Perrigne and Vuong (2000)."""

    n: int = option(200)
    bidders: int | tuple[int, ...] = option(5)
    log_sd: float = option(1.0)
    low: float = option(0.055)
    high: float | None = option(2.5)
    seller_value: float = option(0.0)
    risk_aversion: float = option(
        0.0, "rho in the winner's utility, (value - bid)^(1 - rho)", (0, 0.95)
    )
    common_sd: float = option(
        0.0, "sd of the log of a factor in all values that only the bidders see", (0, 3)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            not self.common_sd or not (self.low or self.high or self.reserve),
            "common_sd needs untruncated values and no reserve: low=0, high=null and reserve=0",
        )

    @property
    def marginal(self) -> LogNormal:
        return replace(self.values, log_sd=float(np.hypot(self.log_sd, self.common_sd)))

    def revenue(self, reserves: Array, shares: dict[int, float]) -> Array:
        if not self.common_sd:
            return super().revenue(reserves, shares)
        outside = self.values.sign * self.seller_value
        return heterogeneous_revenue(
            reserves, self.values, self.common_sd, shares, outside, self.aversion
        )

    @property
    def aversion(self) -> float:
        return self.risk_aversion

    @cached_property
    def truth(self) -> dict[str, float]:
        return super().truth | {"risk_aversion": self.risk_aversion}

    @cached_property
    def strategies(self) -> dict[int, tuple[Array, Array]]:
        """Signed values and bids for each number of bidders."""
        table = self.values.table(8001, self.threshold)
        ranks = self.values.cdf(table)
        return {
            size: (table, symmetric_bids(table, independent_pressure(ranks, size, self.aversion)))
            for size in self.shares
        }

    def bid(self, values: Array, bidders: int) -> Array:
        return np.interp(values, *self.strategies[bidders])

    def simulate(self, rng: Generator) -> Sample:
        sample = super().simulate(rng)
        if not self.common_sd:
            return sample
        factor = rng.lognormal(0, self.common_sd, self.n)[sample.data["auction"].to_numpy() - 1]
        data = sample.data.assign(bid=factor * sample.data["bid"])
        return replace(sample, data=data, latent={"value": factor * sample.latent["value"]})
