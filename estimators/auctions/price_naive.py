"""Prices as values. A price is the second-best of N values, so this is right for no N."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.ranked_draws import RankedDraws, prices
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import Estimate


@dataclass(frozen=True)
class PriceNaive:
    """Takes prices for values."""

    bandwidth: float = option(2.0, "multiple of the rule-of-thumb bandwidth", (0.1, 10))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        bids = Bids.of(sample, needs="one")
        auction = np.arange(len(bids.sizes))
        draws = RankedDraws.of(bids, prices(bids), auction, np.ones_like(auction), self.bandwidth)
        return report(bids, draws.estimate(truncated=False))
