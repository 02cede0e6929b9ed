"""Magnolfi and Roncoroni (2023): bounds that assume only that a firm knows its own profit.

Whatever else firms know, and whichever equilibrium they play, the outcome is a Bayes
correlated equilibrium. So for every direction b,

    b'P(y | x) <= the largest b'P(y) over those equilibria,

a linear programme (`iolab.dgp.entry.correlated`). Finite bins, directions and dual solutions
each loosen the bound, and never cut the truth out.
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.entry.correlated import correlated_support, dual_library
from iolab.dgp.entry.directions import directions
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.entry.shared.cells import Cells
from iolab.estimators.entry.shared.confidence import confidence_set
from iolab.estimators.entry.shared.inequalities import InequalityCriterion
from iolab.estimators.entry.shared.markets import EntryMarkets


@dataclass(frozen=True)
class BayesCorrelated:
    """A confidence set that assumes only that each firm knows its own profit."""

    cells: int = option(
        16, "most cells of like markets over which inequalities are averaged", (1, inf)
    )
    resamples: int = option(200, "bootstrap draws for the critical value", (20, inf))
    resolution: int = option(
        2, "fineness of the directions bounded: 14 of them at 1, and 50 at 2", (1, 3)
    )
    bins: int = option(
        6, "bins of the profits at which the rival matters; more tighten the set", (1, 40)
    )
    games: int = option(
        5, "games at which each direction's programme is solved; more tighten the set", (1, 99)
    )

    no_resampling: ClassVar[str] = "it gives bounds"

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = EntryMarkets.of(sample, most_firms=2)
        library = dual_library(self.resolution, self.bins, self.games)

        def support(index: Array, further: Array) -> tuple[Array, Array]:
            return correlated_support(index, further[0], library, markets.shocks)

        cells = Cells.of(markets, self.cells)
        criterion = InequalityCriterion.of(cells, directions(self.resolution), support, power=6)
        start = np.append(EntryMarkets.without_rivals(*markets.distinct()), 0.5)
        return confidence_set(criterion, {"competition": (0, inf)}, [start], self.resamples, rng)
