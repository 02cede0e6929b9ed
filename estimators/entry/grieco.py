"""Grieco (2014): bounds that leave open how much of each shock the rival sees.

The share of the shock's variance that is public is a parameter, and any Bayesian Nash
equilibrium may be selected. For every direction b,

    b'P(y | x) <= E[ max over the equilibria of b'P(y | equilibrium, public shocks) ].

The paper profiles the selection rule out of a sieve likelihood. Here its identified set is
written as these inequalities, and the confidence set is Chernozhukov, Hong and Tamer's.
"""

from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.entry.directions import directions
from iolab.dgp.entry.flexible import flexible_support
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.entry.shared.cells import Cells
from iolab.estimators.entry.shared.confidence import confidence_set
from iolab.estimators.entry.shared.inequalities import InequalityCriterion
from iolab.estimators.entry.shared.markets import EntryMarkets

ANGLES = (0.005, np.pi / 2 - 0.002)
"""public_share is the squared sine of an angle, in which the bounds are smooth."""

CUTS = (ANGLES[0], 0.5, 0.85, 1.15, 1.4, ANGLES[1])
"""Nearly complete information can fit as well as a lower share, and better than the shares
between. The set then has two parts, so each stretch between these is searched."""


@dataclass(frozen=True)
class Grieco:
    """A confidence set that leaves open the public share of each shock."""

    cells: int = option(
        16, "most cells of like markets over which inequalities are averaged", (1, inf)
    )
    resamples: int = option(200, "bootstrap draws for the critical value", (20, inf))
    resolution: int = option(
        1, "fineness of the directions bounded: 14 of them at 1, and 50 at 2", (1, 3)
    )

    no_resampling: ClassVar[str] = "it gives bounds"

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = EntryMarkets.of(sample, most_firms=2)
        if markets.shocks != "normal":
            raise DataError("Grieco's model splits a normal shock: set known.shocks=normal")

        def support(index: Array, further: Array) -> tuple[Array, Array]:
            return flexible_support(index, further[0], further[1], self.resolution)

        cells = Cells.of(markets, self.cells)
        criterion = InequalityCriterion.of(cells, directions(self.resolution), support, power=6)
        coefficients = EntryMarkets.without_rivals(*markets.distinct())
        starts = [np.append(coefficients, [0.5, angle]) for angle in (0.4, 1.2)]
        further = {"competition": (0, inf), "public_share": ANGLES}
        found = confidence_set(criterion, further, starts, self.resamples, rng, CUTS)
        low, high = np.round(np.sin(found.intervals["public_share"]) ** 2, 4).tolist()
        return replace(found, intervals={**found.intervals, "public_share": (low, high)})
