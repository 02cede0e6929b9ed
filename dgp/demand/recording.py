"""Market shares as a researcher records them: from a sample of consumers, and a guessed size."""

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.demand.products import market_starts


def sampled_shares(shares: Array, market: Array, consumers: int, rng: Generator) -> Array:
    """Multinomial frequencies: each product's buyers are binomial among those who are left.

    Each row has one uniform draw, so that samples of every size err in the same direction.
    """
    from scipy.stats import binom

    starts, uniforms = market_starts(market), rng.random(len(shares))
    place, counts = np.arange(len(shares)) - starts[market], np.zeros(len(shares))
    left, mass = np.full(len(starts) - 1, float(consumers)), np.ones(len(starts) - 1)
    for k in range(place.max() + 1):
        rows = np.flatnonzero(place == k)
        own, at = shares[rows], market[rows]
        chance = own / np.maximum(mass[at], np.maximum(own, 1e-300))
        counts[rows] = np.maximum(binom.ppf(uniforms[rows], left[at], chance), 0)
        left[at] -= counts[rows]
        mass[at] -= own
    return counts / consumers
