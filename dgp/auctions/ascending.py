"""An open ascending auction with increments and jumps, after Haile and Tamer (2003).

In each turn a random bidder other than the leader must raise the standing bid by `increment`
or leave for good. With probability `jump` she bids instead a uniform amount up to her value.
So nobody bids above her value, and nobody lets a rival win at a price that she would beat.
Without jumps this is the equilibrium of the button auction, to within the increment. A jump is
not a best response: it stands for the conduct that the bounds leave unexplained.

The record is each bidder's last bid. One who never bid has no row, but counts in `bidders`.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from numba import njit
from numpy.random import Generator

from iolab.dgp.auctions.private_values import PrivateValues
from iolab.dgp.auctions.records import allocate, bid_table
from iolab.dgp.base import Array, Sample, curve
from iolab.dgp.checks import require
from iolab.dgp.options import option


@njit(cache=True)
def _last_bids(
    values: Array, opening: float, increment: float, jump: float, rng: Generator
) -> Array:
    """All auctions take a turn together. Calling on those who would leave changes nothing, so only
    the willing are called."""
    auctions, bidders = values.shape
    bids, price = np.full(values.shape, -np.inf), np.full(auctions, opening)
    leader, live, count = np.full(auctions, -1), np.arange(auctions), auctions
    while count:
        before, count = count, 0
        for auction in live[:before]:
            least, going = price[auction] + increment, False
            for seat in range(bidders):
                going |= (values[auction, seat] >= least) & (seat != leader[auction])
            if not going:
                continue
            turn, highest = 0, -1.0
            for seat in range(bidders):
                willing = (values[auction, seat] >= least) & (seat != leader[auction])
                luck = willing * (1 + rng.random())
                turn, highest = seat if luck > highest else turn, max(luck, highest)
            live[count], leader[auction], price[auction] = auction, turn, least
            count += 1
        leaps, lengths = rng.random(count), rng.random(count)
        for place in range(count):
            auction, leap = live[place], (leaps[place] < jump) * lengths[place]
            price[auction] += leap * (values[auction, leader[auction]] - price[auction])
            bids[auction, leader[auction]] = price[auction]
    return bids


@dataclass(frozen=True)
class Ascending(PrivateValues):
    """Open ascending auctions with increments and jump bids."""

    bidders: int | tuple[int, ...] = option((2, 3, 4, 6))
    increment: float = option(0.01, "least raise allowed, in money", (0, inf))
    jump: float = option(
        0.25, "chance that a raise jumps, uniformly up to the bidder's value", (0, 1)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        span = abs(self.values.quantile(np.array([0.01, 0.99]))).max()
        require(self.increment >= span / 1e4, f"increment must be at least {span / 1e4:.2g}")

    @property
    def known(self) -> dict[str, Any]:
        return super().known | {"increment": self.increment}

    @cached_property
    def truth(self) -> dict[str, float]:
        sign = self.values.sign
        cdf = 0.5 + sign * (self.values.cdf(sign * np.array(self.grid)) - 0.5)
        return super().truth | curve("value_cdf", self.grid, cdf)

    def play(self, values: Array, rng: Generator) -> Array:
        """Last signed bids (auctions, bidders); -inf for absent and silent bidders."""
        lowest = values[np.isfinite(values)].min()
        opening = 0.0 if self.values.sign > 0 else lowest - 2 * self.increment
        return _last_bids(values, opening, float(self.increment), float(self.jump), rng)

    def simulate(self, rng: Generator) -> Sample:
        sizes, sign = allocate(self.n, self.shares), self.values.sign
        values = self.values.quantile(rng.random((self.n, sizes.max())))
        values[np.arange(sizes.max()) >= sizes[:, None]] = -np.inf
        bids = self.play(values, rng)
        auction, seat = np.nonzero(np.isfinite(bids))
        data = bid_table(auction, sign * bids[auction, seat], sizes)
        return Sample(
            data,
            self.known,
            self.columns,
            latent={"value": sign * values[auction, seat]},
            layout=self.layout,
        )
