"""McFadden's (1974) logit on purchases alone, as if consumers knew every product.

It ignores who searched what. Nobody responds to a price that they never saw, so the price
coefficient shrinks; and the coefficients are in the units of a logit shock, not the model's.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError, MissingColumn
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.search.shared.availability import on_offer
from iolab.estimators.search.shared.histories import Histories


@dataclass(frozen=True)
class FullInformationLogit:
    """A logit on purchases, as if consumers knew every product."""

    outside: bool = option(True, "whether consumers may buy nothing")
    price: bool = option(False, "whether the price column joins x")

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        histories, names = Histories.of(sample, use_order=False), sample.names("x")
        x = histories.attributes()
        if self.price:
            if not sample.has("price"):
                raise MissingColumn("the data have no 'price' column (set price=false)")
            prices = sample.values("price", blanks=True)
            if np.isnan(prices).any():
                raise MissingColumn("the full-information logit needs unsearched products' prices")
            x, names = np.dstack([x, prices[histories.row]]), names + sample.names("price")
        if not names:
            raise DataError("columns.x must list at least one attribute")
        if not self.outside:
            histories.require_purchases("set outside=true")
        x = np.pad(x, ((0, 0), (0, 1), (0, 0)))  # the last place, -1, is the outside option
        available = np.column_stack([histories.row >= 0, np.full(len(x), self.outside)])
        chosen = np.eye(x.shape[1])[histories.bought]
        fit = logit_mle(x, chosen, np.where(available, 0.0, -np.inf), names=names)
        return Estimate.of(
            [f"beta_{name}" for name in names],
            fit.estimates,
            fit.covariance("sandwich", names),
            failure=fit.failure,
            statistics={"log_likelihood": fit.log_likelihood},
        )
