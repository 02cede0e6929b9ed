"""Burdett and Judd's model by efficient GMM on Hong and Shum's (2006) quantile moments.

The moments' covariance is known, min(s, s') - s s', so there is no first step, and the efficient
criterion is Pearson's statistic in the counts of the M cells:

    sum_c (n_c - n / M)^2 / (n / M)
"""

from dataclasses import dataclass

from iolab.dgp.base import Array
from iolab.estimators.search.shared.quantile_moments import QuantileMoments


@dataclass(frozen=True)
class PriceGMM(QuantileMoments):
    """Burdett and Judd's model by efficient GMM on price quantiles."""

    @staticmethod
    def criterion(counts: Array) -> Array:
        expected = counts.mean(axis=-1, keepdims=True)
        return ((counts - expected) ** 2 / expected).sum(axis=-1)
