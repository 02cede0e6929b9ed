"""The ways to split log bids into an auction's common part and each bidder's own."""

from collections.abc import Callable
from functools import partial
from typing import Literal

from iolab.dgp.base import Array
from iolab.estimators.auctions.shared.kotlarski import Component, split
from iolab.estimators.auctions.shared.sieve_split import SieveSplit

Method = Literal["sieve", "pearson", "zero"]

Split = Callable[[Array, Array], tuple[Component, Component, float]]
"""Draws and their auctions -> the common part, the own part, and the former's share of variance."""


def splitter(y: Array, auction: Array, bidders: int, method: Method, bounded: bool) -> Split:
    """What splits this sample, and its bootstrap samples. The own part of a bid is `bounded`."""
    if method == "sieve":
        return SieveSplit.of(y, auction, bidders, bounded)
    return partial(split, bidders=bidders, taper=method)
