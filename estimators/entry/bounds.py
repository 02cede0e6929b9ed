"""Ciliberto and Tamer (2009): bounds that hold under any selection of pure equilibria.

    P(y is the only equilibrium | x) <= P(y | x) <= P(y is an equilibrium | x)

With N firms active, y is an equilibrium if they can bear N - 1 rivals and the others cannot
bear N. It is the only one if the active can all bear N, or no other can bear N - 1. Shocks are
independent, so both sides are sums of products, which the estimator uses. The paper's simulator
converges to them, but is a step function on which a search for the set's ends stops short.
"""

from dataclasses import dataclass
from functools import partial
from math import inf
from typing import ClassVar

import numpy as np
from numba import njit
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, require_memory
from iolab.dgp.entry.game import MAX_FIRMS
from iolab.dgp.numerics.shocks import SHOCKS, ShockName
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.entry.shared.cells import Cells
from iolab.estimators.entry.shared.confidence import confidence_set
from iolab.estimators.entry.shared.inequalities import InequalityCriterion
from iolab.estimators.entry.shared.markets import EntryMarkets


@njit(cache=True)
def _add_products(
    bears: Array, densities: Array, bounds: Array, slopes: Array, work: Array
) -> None:
    """`bears` is (N, firms, markets): the chance of bearing N - 1 rivals, for N = 0, 1, ...

    `work` holds ones; it takes the products over the firms before each, and over those after.
    """
    _, firms, markets = bears.shape
    size, before, after = 1 << firms, work, work[firms + 1]
    for y in range(size):
        count = 0
        for j in range(firms):
            count += y >> j & 1
        # Each term: its row, its sign, and the extra rivals that the active and the others face.
        for row, sign, inside, outside in (
            (y, 1, 0, 1),
            (size + y, -1, 1, 1),
            (size + y, -1, 0, 0),
            (size + y, 1, 1, 0),
        ):
            for j in range(firms):
                active = y >> (firms - 1 - j) & 1
                n, side = count + (inside if active else outside), 2 * active - 1
                for m in range(markets):
                    before[j + 1, m] = before[j, m] * (1 - active + side * bears[n, j, m])
            for m in range(markets):
                bounds[row, m] += sign * before[firms, m]
                after[m] = sign
            for j in range(firms - 1, -1, -1):
                active = y >> (firms - 1 - j) & 1
                n, side = count + (inside if active else outside), 2 * active - 1
                for m in range(markets):
                    slope = side * densities[n, j, m] * before[j, m] * after[m]
                    slopes[row, j, m] += slope
                    slopes[row, firms, m] -= (n - 1) * slope
                    after[m] *= 1 - active + side * bears[n, j, m]


def exact_bounds(shocks: ShockName, index: Array, further: Array) -> tuple[Array, Array]:
    """Each outcome's upper bound, then minus its lower bound; and their derivatives."""
    markets, firms = index.shape
    rivals = np.arange(-1, firms + 1)[:, None, None]
    bears, densities = SHOCKS[shocks].law(np.ascontiguousarray(index.T - further[0] * rivals))
    bounds, slopes = np.zeros((2 << firms, markets)), np.zeros((2 << firms, firms + 1, markets))
    _add_products(bears, densities, bounds, slopes, np.ones((firms + 2, markets)))
    return bounds, slopes


@dataclass(frozen=True)
class CilibertoTamer:
    """A confidence set that holds under any selection of pure equilibria."""

    cells: int = option(
        16, "most cells of like markets over which inequalities are averaged", (1, inf)
    )
    resamples: int = option(200, "bootstrap draws for the critical value", (20, inf))

    no_resampling: ClassVar[str] = "it gives bounds"

    def __post_init__(self) -> None:
        check_options(self)

    def criterion(self, markets: EntryMarkets) -> InequalityCriterion:
        cells, firms = Cells.of(markets, self.cells), len(markets.firms)
        require_memory(32 * 2**firms * (firms + 1) * len(cells.cell), "the bounds")
        weights = np.vstack([np.eye(2**firms), -np.eye(2**firms)])
        return InequalityCriterion.of(cells, weights, partial(exact_bounds, markets.shocks))

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = EntryMarkets.of(sample, MAX_FIRMS)
        start = np.append(EntryMarkets.without_rivals(*markets.distinct()), 0.2)
        further = {"competition": (0.0, inf)}
        return confidence_set(self.criterion(markets), further, [start], self.resamples, rng)
