"""Sealed-bid auctions on a user's own lots, whose bidders draw new values and bid in equilibrium.

Each auction keeps its covariates, effects, potential bidders and reserve. Its values are
exp(x'beta + effects) times draws from one law, which describes the sample's average auction. The
equilibria are those of `private_values`, under that law.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from iolab.dgp.auctions.equilibrium import (
    best_reserve,
    has_outside_option,
    no_reserve,
    value_targets,
)
from iolab.dgp.auctions.fitted_values import Product, Tabulated
from iolab.dgp.auctions.private_values import Bidding, SecondPrice
from iolab.dgp.auctions.records import Auctions
from iolab.dgp.auctions.values import HIGHEST_RESERVE, SIGNS, LogNormal, ValueLaw
from iolab.dgp.base import CONSTANT, Array, Layout, Sample
from iolab.dgp.calibrated.base import Calibrated, with_values
from iolab.dgp.calibrated.shocks import clusters, uniforms
from iolab.dgp.checks import require
from iolab.dgp.numerics.integration import gauss_hermite
from iolab.dgp.options import option


def covariate_index(sample: Sample, parameters: dict[str, float], rows: Array) -> Array:
    """x'beta in these rows. Under a binding reserve covariates have no coefficients."""
    index = np.zeros(len(rows))
    for role in ("x", "log_x"):
        for name in sample.names(role):
            if name != CONSTANT and f"beta_{name}" in parameters:
                column = sample.data[name].to_numpy(dtype=float)[rows]
                index += parameters[f"beta_{name}"] * (column if role == "x" else np.log(column))
    return index


def places(auction: Array) -> Array:
    """Each entry's place 0, 1, ... in its auction, where auctions rise."""
    return np.arange(len(auction)) - np.searchsorted(auction, auction)


@dataclass(frozen=True)
class Lots:
    """The auctions that the reference used. `rows` are the sample's, auction by auction."""

    rows: Array
    auction: Array
    first: Array  # each auction's first row in the sample
    sizes: Array
    cluster: Array

    @classmethod
    def of(cls, kept: Sample) -> "Lots":
        codes, used = kept.codes("auction")[0], np.flatnonzero(kept.latent["bidders"])
        rows = used[np.argsort(codes[used], kind="stable")]
        _, starts, auction = np.unique(codes[rows], return_index=True, return_inverse=True)
        first = rows[starts]
        sizes, cluster = kept.latent["bidders"][first], clusters(kept, "auction")[first]
        return cls(rows, auction, first, sizes, cluster)


@dataclass(frozen=True, kw_only=True)
class CalibratedAuctions(Calibrated):
    """What the formats share. `kept.latent` has each row's potential `bidders` (0 if the reference
    left its auction out), its `effect` on log values, and whether its bid was `recorded`."""

    scores: tuple[float, ...] = option(
        (), "normal scores of the quantiles; if none, values are log-normal", (-10, 10)
    )
    quantiles: tuple[float, ...] = option((), "of values in the average auction", (0, inf))
    low: float = option(0.0, "lowest value", (0, inf))
    high: float | None = option(None, "highest value; null for none", (0, inf))
    reserve: float = option(0.0, "the average auction's reserve, if it binds; else 0", (0, inf))
    grid: tuple[float, ...] = option((), "values at which the density is reported", (0, inf))
    correlation: float = option(
        0.0, "of one bidder's normal scores over the auctions of a cluster", (0, 1)
    )
    affiliation: float = option(
        0.0, "correlation of values' normal scores, by a factor that no bidder sees", (0, 0.9)
    )

    layout: ClassVar[Layout] = Auctions.layout
    redrawn: ClassVar[tuple[str, ...]] = ("bid", "bidders", "reserve")
    price_rank: ClassVar[int]  # of the bid that is paid, from the best down

    @property
    def known(self) -> dict[str, Any]:
        """The grid is the file's, which samples would otherwise each pick for themselves."""
        return {**super().known, "grid": list(self.grid)}

    @cached_property
    def law(self) -> ValueLaw:
        ends = self.low, self.high or inf, SIGNS[self.known.get("format") or "sale"]
        if self.scores or self.quantiles:
            return Tabulated(self.scores, self.quantiles, *ends)
        return LogNormal(self.parameters["log_mean"], self.parameters["log_sd"], *ends)

    @property
    def marginal(self) -> ValueLaw | Product:
        """The law of one bidder's value in the average auction."""
        return self.law

    @cached_property
    def lots(self) -> Lots:
        return Lots.of(self.kept)

    @cached_property
    def shares(self) -> dict[int, float]:
        """Of each number of bidders, counting the auctions that nobody entered."""
        sizes, counts = np.unique(self.lots.sizes, return_counts=True)
        if self.reserve:
            hidden = self.ranks_given_factor(self.law.cdf(np.array([self.law.sign * self.reserve])))
            counts = counts / (1 - hidden[1] @ hidden[0] ** sizes)
        return dict(zip(sizes.tolist(), (counts / counts.sum()).tolist(), strict=True))

    def ranks_given_factor(self, ranks: Array) -> tuple[Array, Array]:
        """A value's cdf at each node of the factor that affiliates values, and their weights."""
        nodes, weights = gauss_hermite(96 if self.affiliation else 1)
        scores = ndtri(ranks) - np.sqrt(self.affiliation) * nodes
        return ndtr(scores / np.sqrt(1 - self.affiliation)), weights

    @property
    def rules(self) -> dict[str, Any]:
        """The options that the `game` of either format takes."""
        require(not self.reserve or self.kept.has("reserve"), "the file has no reserve to set")
        return {
            "law": self.law,
            "bidders": tuple(self.shares),
            "format": self.known.get("format") or "sale",
            "seller_value": self.known.get("seller_value") or 0.0,
            "reserve": self.reserve,
        }

    @property
    @abstractmethod
    def game(self) -> SecondPrice:
        """The average auction."""

    def revenue(self, reserves: Array) -> Array:
        return self.game.revenue(reserves, self.shares)

    @property
    def why_no_reserve(self) -> str:
        """Why the optimal reserve is not sought; empty if it is."""
        priced = has_outside_option(self.law.sign, self.game.seller_value)
        return "" if priced else "a procurement needs known.seller_value, the cost of no deal"

    @cached_property
    def _targets(self) -> dict[str, float]:
        law = self.marginal
        found = value_targets(law, self.grid)
        if self.why_no_reserve:
            return found
        reserves = law.table(2001 if isinstance(law, Product) else 8001)
        revenue = self.revenue(reserves)
        # A table's far tail is noise, in which no nonparametric estimator seeks a reserve.
        searched = reserves <= (law.quantile(HIGHEST_RESERVE) if self.scores else inf)
        return found | best_reserve(reserves[searched], revenue[searched], law.sign)

    def targets(self) -> dict[str, float]:
        return self._targets

    @property
    def no_truth(self) -> dict[str, str]:
        shape = [name for name in ("log_mean", "log_sd") if name not in self.truth]
        absent = dict.fromkeys(shape, "values are not log-normal")
        if self.why_no_reserve:
            return absent | no_reserve(self.why_no_reserve)
        return absent if "optimal_reserve" in self.truth else absent | no_reserve()

    def play(self, auction: Array, ranks: Array, sizes: Array, rng: Generator) -> Bidding:
        return self.game.play(auction, ranks, sizes, rng)

    def common_factor(self, lots: Lots, rng: Generator) -> Array | float:
        """What scales each auction's values and bids, and is not in the file."""
        return 1.0

    def _bidding(self, lots: Lots, rng: Generator) -> Bidding:
        """An auction is in the file because someone bid, so one that nobody enters is held again.

        Clusters link the k-th bidders of their auctions, which leaves rivals independent.
        """
        waiting, rounds = np.arange(len(lots.sizes)), []
        while len(waiting):
            auction = np.repeat(waiting, lots.sizes[waiting])
            seats = lots.cluster[auction] * lots.sizes.max() + places(auction)
            ranks = uniforms(np.unique(seats, return_inverse=True)[1], self.correlation, rng)
            rounds.append(self.play(auction, ranks, lots.sizes, rng))
            waiting = np.setdiff1d(waiting, rounds[-1].auction) if self.reserve else waiting[:0]
        auction, values, bids = (np.concatenate([each[k] for each in rounds]) for k in range(3))
        order = np.argsort(auction, kind="stable")
        return Bidding(auction[order], values[order], bids[order], rounds[-1].sizes)

    @cached_property
    def prices_only(self) -> bool:
        """Whether the file has one bid an auction, which is then the price."""
        return bool(np.bincount(self.lots.auction, self._recorded).max() == 1)

    @property
    def _recorded(self) -> Array:
        return self.kept.latent["recorded"][self.lots.rows]

    def _records(self, kept: Sample, lots: Lots, bidding: Bidding) -> tuple[Array, Array]:
        """Entries of `lots.rows`, and their signed bids. Bids that the file lacks stay blank."""
        auction, _, bids, _ = bidding
        counts, recorded = np.bincount(lots.auction), kept.latent["recorded"][lots.rows]
        if self.prices_only:
            paid, best_first = places(auction) == self.price_rank, np.lexsort((-bids, auction))
            prices = np.full(len(counts), self.law.sign * self.reserve)
            prices[auction[paid]] = bids[best_first][paid]
            return np.arange(len(recorded)), np.where(recorded, prices[lots.auction], np.nan)
        entries = (np.cumsum(counts) - counts)[auction] + places(auction) % counts[auction]
        if self.reserve:
            return entries, bids
        seen = places(auction) < counts[auction]
        return entries[seen], np.where(recorded[entries], bids, np.nan)[seen]

    def redraw(self, kept: Sample, rng: Generator) -> Sample:
        lots, sign = self.lots if kept is self.kept else Lots.of(kept), self.law.sign
        require(len(lots.sizes), "none of the auctions drawn is one that the reference used")
        bidding = self._bidding(lots, rng)
        require(len(bidding.bids), "no auction has two entrants: lower entry_cost")
        entries, bids = self._records(kept, lots, bidding)
        rows, auction = lots.rows[entries], lots.auction[entries]
        logs = covariate_index(kept, self.parameters, lots.first)
        logs += kept.latent["effect"][lots.first]
        # Centred, so that the truth describes the average auction of every sample.
        scale = np.exp(logs - logs[np.unique(auction)].mean())
        kept = replace(kept, data=kept.data.take(rows).reset_index(drop=True), known=self.known)
        new = {"bid": bids * (scale * self.common_factor(lots, rng))[auction]}
        if self.reserve:
            new["reserve"] = self.reserve * scale[auction]
        elif kept.has("reserve") and (floor := kept.values("reserve")).any():
            new["bid"] = np.maximum(new["bid"], sign * floor)  # it never bound in the file
        if kept.has("bidders"):
            new["bidders"] = bidding.sizes[auction]
        return with_values(kept, new | {"bid": sign * new["bid"]})
