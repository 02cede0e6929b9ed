"""A table of funds as checked arrays."""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError


@dataclass(frozen=True)
class FundMarkets:
    market: Array  # each row's code
    shares: Array
    blocks: list[Array]  # the rows of equally large markets, as (markets, funds)

    @classmethod
    def of(cls, sample: Sample) -> "FundMarkets":
        (market, labels), (fund, _) = sample.codes("market"), sample.codes("fund")
        if len(labels) < 2:
            raise DataError("standard errors are clustered by market, so two markets are needed")
        rows, sizes = np.lexsort([fund, market]), np.bincount(market)
        if (twice := (np.diff(market[rows]) == 0) & (np.diff(fund[rows]) == 0)).any():
            raise DataError(f"market '{labels[market[rows[1:][twice][0]]]}' lists a fund twice")
        if sizes.min() < 2:
            raise DataError(f"market '{labels[sizes.argmin()]}' has only one fund")
        sales = np.exp(sample.logs("share")[:, 0])
        blocks = [rows[sizes[market[rows]] == size].reshape(-1, size) for size in np.unique(sizes)]
        return cls(market, sales / np.bincount(market, sales)[market], blocks)

    def squares(self, residuals: Array) -> Array:
        """Squared deviations from market means, scaled so that their mean is the variance."""
        sizes = np.bincount(self.market)[self.market]
        return residuals**2 * sizes / (sizes - 1)
