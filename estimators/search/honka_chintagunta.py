"""Honka and Chintagunta's (2017) test, which needs consideration sets but not the order of search.

Under simultaneous search, a price in a set of any size is below its expectation with the known
probability `below_expected`. Under sequential search, those who stopped at one price were lucky.
The p-value is the exact binomial tail among them.
"""

from dataclasses import dataclass

from numpy.random import Generator
from scipy.special import bdtrc

from iolab.dgp.base import Sample
from iolab.dgp.checks import conform, require
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.search.shared.availability import on_offer
from iolab.estimators.search.shared.histories import Histories


@dataclass(frozen=True)
class HonkaChintagunta:
    """A test of simultaneous search from the luck of those who search once."""

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        chance = conform("known.below_expected", sample.known.get("below_expected"), float)
        require(0 < chance < 1, "known.below_expected must lie between 0 and 1")
        histories = Histories.of(sample, use_order=False)
        lucky = histories.surprises()[(histories.searched == 1) & (histories.offered > 1), 0] < 0
        if not len(lucky):
            raise DataError("no consumer searched exactly one of several stores")
        return Estimate(
            p_values={"simultaneous": float(bdtrc(int(lucky.sum()) - 1, len(lucky), chance))},
            statistics={"share_below": float(lucky.mean()), "consumers": float(len(lucky))},
        )
