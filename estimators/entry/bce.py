"""Magnolfi and Roncoroni (2023): bounds that assume only that a firm knows its own profit.

Whatever else firms know, and whichever equilibrium they play, the outcome is a Bayes
correlated equilibrium. So for every direction b,

    b'P(y | x) <= the largest b'P(y) over those equilibria,

a linear programme (`iolab.dgp.entry.correlated`). Finite bins, directions and dual solutions
each loosen the bound, and never cut the truth out.
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.entry.correlated import correlated_support, dual_library
from iolab.dgp.entry.directions import directions
from iolab.estimators.base import Estimate
from iolab.estimators.entry.shared.cells import Cells
from iolab.estimators.entry.shared.confidence import confidence_set
from iolab.estimators.entry.shared.inequalities import InequalityCriterion
from iolab.estimators.entry.shared.markets import EntryMarkets


@dataclass(frozen=True)
class BayesCorrelated:
    """`bins` cuts the profits at which the rival matters, and `resolution` sets the directions.

    Each direction's programme is solved at `games` games, once in a process.
    """

    cells: int = 16
    resamples: int = 200
    resolution: int = 2
    bins: int = 6
    games: int = 5

    def __post_init__(self) -> None:
        check_options(
            self,
            cells=(1, inf),
            resamples=(20, inf),
            resolution=(1, 3),
            bins=(1, 40),
            games=(1, 99),
        )

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = EntryMarkets.of(sample, most_firms=2)
        library = dual_library(self.resolution, self.bins, self.games)

        def support(index: Array, further: Array) -> tuple[Array, Array]:
            return correlated_support(index, further[0], library, markets.shocks)

        cells = Cells.of(markets, self.cells)
        criterion = InequalityCriterion.of(cells, directions(self.resolution), support, power=6)
        start = np.append(EntryMarkets.without_rivals(*markets.distinct()), 0.5)
        return confidence_set(criterion, {"competition": (0, inf)}, [start], self.resamples, rng)
