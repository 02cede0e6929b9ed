"""A table of funds as checked arrays."""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.core.panel import SortedRows


@dataclass(frozen=True)
class FundMarkets:
    market: Array  # each row's code
    shares: Array
    blocks: list[Array]  # the rows of equally large markets, as (markets, funds)

    @classmethod
    def of(cls, sample: Sample) -> "FundMarkets":
        key = SortedRows.of(sample, "market", "fund")
        market, labels = key.codes[0], key.labels[0]
        if len(labels) < 2:
            raise DataError("standard errors are clustered by market, so two markets are needed")
        rows, sizes = key.order, np.bincount(market)
        if sizes.min() < 2:
            raise DataError(f"market '{labels[sizes.argmin()]}' has only one fund")
        sales = np.exp(sample.logs("share")[:, 0])
        blocks = [rows[sizes[market[rows]] == size].reshape(-1, size) for size in np.unique(sizes)]
        return cls(market, sales / np.bincount(market, sales)[market], blocks)

    def squares(self, residuals: Array) -> Array:
        """Squared deviations from market means, scaled so that their mean is the variance."""
        sizes = np.bincount(self.market)[self.market]
        return residuals**2 * sizes / (sizes - 1)
