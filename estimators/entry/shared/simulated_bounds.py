"""Ciliberto and Tamer's (2009) frequency simulator of the bounds that `bounds` has exactly.

Sets of firms are bits. The equilibria hold the firms that can bear N rivals, and fill the other
places in every way from those that can bear only N - 1. The draws need not be independent
across firms.
"""

import numpy as np
from numba import njit

from iolab.dgp.base import Array
from iolab.dgp.entry.game import outcomes


@njit(cache=True)
def _count(
    index: Array, competition: float, draws: Array, members: Array, bears: Array, bounds: Array
) -> None:
    """`members` holds each set's size, and `bears[n]` takes the firms that can bear n - 1."""
    markets, firms, size = draws.shape
    for m in range(markets):
        for n in range(1, firms + 1):
            for r in range(size):
                bears[n, r] = 0
            for j in range(firms):
                needed = competition * (n - 1) - index[m, j]
                for r in range(size):
                    bears[n, r] = 2 * bears[n, r] + (draws[m, j, r] >= needed)
        for r in range(size):
            count = 0
            for n in range(1, firms + 1):
                count += members[bears[n, r]] >= n
            sure = bears[count + 1, r]
            marginal, places = bears[count, r] & ~sure, count - members[sure]
            if places == 0 or places == members[marginal]:
                only = sure | marginal * (places > 0)
                bounds[m, only] += 1
                bounds[m, len(members) + only] -= 1
                continue
            chosen = marginal
            while chosen:
                bounds[m, sure | chosen] += members[chosen] == places
                chosen = (chosen - 1) & marginal


def simulated_bounds(index: Array, competition: float, draws: Array) -> Array:
    """Each outcome's upper bound, then minus its lower, from `draws` (markets, firms, draws)."""
    markets, firms, size = draws.shape
    bounds, bears = np.zeros((markets, 2 << firms)), np.zeros((firms + 2, size), np.int64)
    _count(index, competition, draws, outcomes(firms).sum(axis=1), bears, bounds)
    return bounds.T / size
