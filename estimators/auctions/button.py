"""Read an ascending auction as a button auction (Milgrom and Weber 1982).

There the price rises smoothly until one bidder is left, so the winning bid is the second-best
value, and inverting its distribution gives F (Athey and Haile 2002). A winner who jumps pays
more than that.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample, curve
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.inference import Targets
from iolab.estimators.auctions.shared.ranked_draws import RankedDraws
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import Estimate


def open_bids(sample: Sample) -> Bids:
    """Each bidder's last bid. A bidder without one stayed silent, whatever the reserve."""
    bids = Bids.of(sample, needs="any")
    if bids.reserve is not None:
        raise DataError(
            "in an ascending auction a silent bidder cannot be told from one whom the reserve "
            "kept away: drop the reserve column to study the values of those who came"
        )
    return replace(bids, wild=bids.wild & (bids.bid > np.median(bids.bid)))  # low bids are openers


@dataclass(frozen=True)
class Button:
    """Takes the winning bid of an ascending auction for the second-best value."""

    bandwidth: float = option(2.0, "multiple of the rule-of-thumb bandwidth", (0.1, 10))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        bids = open_bids(sample)
        auction, sign, grid = np.arange(len(bids.sizes)), bids.setting.sign, bids.setting.grid
        draws = RankedDraws.of(bids, bids.top_two[0], auction, bids.sizes, self.bandwidth)
        cdf = Targets(
            curve("value_cdf", grid, 0.5 + sign * (draws.values.cdf(sign * np.array(grid)) - 0.5))
        )
        for name, point in zip(cdf.values, grid, strict=True):
            if draws.draws[0] < sign * point < draws.draws[-1]:
                cdf.influence[name] = sign * draws.cdf(sign * point, np.nan)
        return report(bids, draws.estimate(truncated=False).plus(cdf.estimate()))
