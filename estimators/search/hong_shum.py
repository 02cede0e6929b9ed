"""Burdett and Judd's model by maximum empirical likelihood (Hong and Shum 2006).

Choose weights on the prices that satisfy the moments of `quantile_moments` and have the largest
product. Each of the M cells must weigh 1 / M, which its n_c prices share equally, so the inner
problem has a closed form, and minus twice the log likelihood ratio is

    2 sum_c n_c log(M n_c / n)

No weights will do if a cell is empty.
"""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.search.shared.quantile_moments import QuantileMoments


@dataclass(frozen=True)
class HongShum(QuantileMoments):
    """Burdett and Judd's model by empirical likelihood on price quantiles."""

    @staticmethod
    def criterion(counts: Array) -> Array:
        ratios = np.maximum(counts, 1) / counts.mean(axis=-1, keepdims=True)
        return np.where(counts.all(axis=-1), 2 * np.sum(counts * np.log(ratios), axis=-1), np.inf)
