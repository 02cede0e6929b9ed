"""The table of bids that every auction DGP writes, and its layout."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import pandas as pd

from iolab.dgp.base import Array, Layout, Role
from iolab.dgp.checks import require

AUCTION = ("auction",)

BID_ROLES = {
    "auction": Role("the auction", "label", blanks=True),
    "bid": Role(
        "the bid, in money; a blank still counts as a bidder", blanks=True, support="positive"
    ),
    "bidders": Role(
        "potential bidders; counted from the rows if absent",
        "integer",
        optional=True,
        level=AUCTION,
        support="positive",
    ),
    "type": Role("the bidder's type", "label", optional=True),
    "reserve": Role(
        "the announced reserve price", optional=True, level=AUCTION, support="positive"
    ),
    "x": Role(
        "covariates of the auction that shift log values", optional=True, many=True, level=AUCTION
    ),
    "log_x": Role(
        "such covariates that enter in logarithms",
        optional=True,
        many=True,
        level=AUCTION,
        support="positive",
    ),
    "effects": Role(
        "labels, such as the year, with an effect each", "label", True, many=True, level=AUCTION
    ),
}


def bidder_shares(bidders: int | Sequence[int], shares: Sequence[float] = ()) -> dict[int, float]:
    """The share of auctions with each number of bidders: equal unless `shares` are given."""
    sizes = [bidders] if isinstance(bidders, int) else list(bidders)
    require(sizes and len(set(sizes)) == len(sizes), "bidders must list different numbers")
    weights = list(shares) or [1.0] * len(sizes)
    require(len(weights) == len(sizes), "bidder_shares needs one entry for each of bidders")
    require(min(weights) > 0, "bidder_shares must be positive")
    return {size: weight / sum(weights) for size, weight in zip(sizes, weights, strict=True)}


def allocate(n: int, shares: dict[int, float]) -> Array:
    """Each auction's number of bidders, in those proportions exactly."""
    ends = np.round(n * np.cumsum(list(shares.values()))).astype(int)
    return np.repeat(list(shares), np.diff(ends, prepend=0))


def bid_table(auction: Array, bids: Array, sizes: Array, **others: Array) -> pd.DataFrame:
    """One row a bid; `sizes` has one entry an auction."""
    return pd.DataFrame({"auction": auction + 1, "bid": bids, "bidders": sizes[auction], **others})


class Auctions(ABC):
    """What the simulators of a table of bids share. A subclass is a dataclass with `n`."""

    n: int
    layout: ClassVar[Layout] = Layout(BID_ROLES, unit="auction", together=AUCTION)

    @property
    @abstractmethod
    def shares(self) -> dict[int, float]:
        """The share of auctions with each number of bidders."""

    @property
    def rows(self) -> int:
        return round(self.n * sum(size * share for size, share in self.shares.items()))

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return {"x": (), "log_x": (), "effects": ()}
