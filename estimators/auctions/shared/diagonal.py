"""The first-order condition when a bidder's signal tells her about her rivals'.

    w = b + G(b, b) / g(b, b)                                (Li, Perrigne and Vuong 2002)

G(m, b) is the density of one's own bid b jointly with the best rival bid being below m, and g is
its derivative in m. With private values w is the value; with common values it is the value
expected in a tie with the best rival. Both are kernel estimates in log bids, which are less
skewed, on a grid of ranks from n^-1/2 to 1 - n^-1/2.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.distribution import smoothing

LEAST_BIDS = 100  # for a kernel density in two dimensions


@njit(cache=True)
def _near_diagonal(own: Array, rival: Array, grid: Array, width: float) -> Array:
    """Triweight sums at each point: of the rising bids that would win there, and that would tie."""
    sums, start = np.zeros((2, len(grid))), 0
    for g, point in enumerate(grid):
        while start < len(own) and own[start] <= point - width:
            start += 1
        for i in range(start, len(own)):
            if own[i] >= point + width:
                break
            near = 35 / 32 * (1 - ((own[i] - point) / width) ** 2) ** 3
            sums[0, g] += near * (rival[i] <= point)
            sums[1, g] += near * 35 / 32 * max(1 - ((rival[i] - point) / width) ** 2, 0.0) ** 3
    return sums


@dataclass(frozen=True)
class Diagonal:
    """Signed logarithms of each bid and of the best bid against it."""

    bids: Bids
    own: Array
    rival: Array
    factor: float

    @classmethod
    def of(cls, sample: Sample, factor: float) -> "Diagonal":
        bids = Bids.of(sample, needs="all", least=LEAST_BIDS)
        best, second = (part[bids.auction] for part in bids.top_two)
        rival = np.clip(
            np.where(bids.bid == best, second, best), bids.capped.min(), bids.capped.max()
        )
        sign = bids.setting.sign
        return cls(bids, sign * np.log(sign * bids.capped), sign * np.log(sign * rival), factor)

    def counts(self, rows: Array) -> tuple[Array, float, Array, Array]:
        """A grid of log bids, the bandwidth, and the kernel's sums of wins and of ties there.

        The grid ends one bandwidth inside the bids, and where under two pairs of bids lie near
        the diagonal.
        """
        own, rival = self.own[rows], self.rival[rows]
        width, tail = smoothing(own, self.factor, 1 / 6), len(own) ** -0.5
        first, last = own[int(tail * len(own))], own[-1 - int(tail * len(own))]
        first, last = max(first, own[0] + width), min(last, own[-1] - width)
        grid = np.linspace(first, last, max(25, int(3 * (last - first) / width)))
        wins, ties = _near_diagonal(own, rival, grid, width)
        used = (ties >= 2) & (wins > 0)
        if used.sum() < 2 or grid[0] >= grid[-1]:
            raise DataError("too few bids are close to the best bid against them")
        return grid[used], width, wins[used], ties[used]

    def invert(self, rows: Array) -> tuple[Array, Array]:
        """Markdowns w - b at the rising bids of one number of bidders, and which are trimmed.

        Beyond the grid the markdown is held at the same share of the bid.
        """
        own, (grid, width, wins, ties) = self.own[rows], self.counts(rows)
        share = np.interp(own, grid, width * wins / ties)
        trimmed = (own < grid[0]) | (own > grid[-1])
        return share * abs(self.bids.capped[rows]), trimmed


def by_bidders(bids: Bids, rows: Array) -> Iterator[tuple[int, Array]]:
    """Split rising row numbers by the number of bidders."""
    for bidders, group in bids.groups.items():
        yield bidders, rows[slice(*np.searchsorted(rows, [group.start, group.stop]))]


def pseudo_values(diagonal: Diagonal) -> Array:
    """w for every bid; NaN where it is trimmed."""
    parts = []
    for _, rows in by_bidders(diagonal.bids, np.arange(len(diagonal.own))):
        markdown, trimmed = diagonal.invert(rows)
        parts.append(np.where(trimmed, np.nan, diagonal.bids.capped[rows] + markdown))
    return np.concatenate(parts)
