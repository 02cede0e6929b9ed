"""Product data in the order in which the products stand: by price, or by place on a line."""

from dataclasses import dataclass, replace

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.demand.products import Products, market_starts
from iolab.dgp.errors import DataError


@dataclass(frozen=True)
class LinedUp:
    products: Products
    first: Array  # marks the first product of each market

    @classmethod
    def by(cls, sample: Sample, role: str) -> "LinedUp":
        order = np.lexsort([sample.values(role), sample.codes("market_ids")[0]])
        products = Products.of(replace(sample, data=sample.data.iloc[order]), may_cover=True)
        first, values = np.diff(products.market, prepend=-1) > 0, products.sample.values(role)
        if (tied := ~first & (values == np.roll(values, 1))).any():
            row = np.argmax(tied)
            raise DataError(
                f"two products in market {products.labels[products.market[row]]} have "
                f"'{sample.names(role)[0]}' of {values[row]:g}, so the model cannot tell them apart"
            )
        return cls(products, first)

    @property
    def notes(self) -> tuple[str, ...]:
        if not np.ptp(np.bincount(self.products.market)):
            return ()
        return (
            "markets differ in their number of products: if those that would sell nothing are "
            "withdrawn, the rest are selected on unobserved quality, which biases the estimates",
        )

    def running_sum(self, values: Array, backwards: bool = False) -> Array:
        """Sums up to and including each product, within its market."""
        market = self.products.market
        place = np.arange(len(market)) - market_starts(market)[market]
        padded = np.zeros((market[-1] + 1, place.max() + 1))
        padded[market, place] = values
        way = -1 if backwards else 1
        return padded[:, ::way].cumsum(axis=1)[:, ::way][market, place]
