"""McFadden's (1974) logit on purchases alone, as if consumers knew every product.

It ignores who searched what. Nobody responds to a price that they never saw, so the price
coefficient shrinks; and the coefficients are in the units of a logit shock, not the model's.

Without an outside option it is the logit of buyers alone, in which only differences between
products count: a full set of intercepts is then reported as `beta_<column>_less_<last column>`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError, MissingColumn
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import logit_mle
from iolab.estimators.search.shared.availability import on_offer
from iolab.estimators.search.shared.histories import Histories


def intercepts(rows: Array) -> Array:
    """The columns that are a full set of dummies: exactly one of them is 1 in every row."""
    dummies = np.flatnonzero(((rows == 0) | (rows == 1)).all(axis=0) & (np.ptp(rows, axis=0) > 0))
    chosen = dummies[np.linalg.lstsq(rows[:, dummies], np.ones(len(rows)))[0] > 0.5]
    return chosen if (rows[:, chosen].sum(axis=1) == 1).all() else chosen[:0]


@dataclass(frozen=True)
class FullInformationLogit:
    """A logit on purchases, as if consumers knew every product."""

    outside: bool = option(True, "whether buying nothing is a choice; if not, only buyers count")
    price: bool = option(False, "whether the price column, if there is one, joins x")

    def __post_init__(self) -> None:
        check_options(self)

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        histories, names = Histories.of(sample, use_order=False), sample.names("x")
        x, notes = histories.attributes(), []
        if self.price and not sample.has("price"):
            notes.append("the data have no 'price' column, so the logit has no price coefficient")
        elif self.price:
            prices = sample.values("price", blanks=True)
            if np.isnan(prices).any():
                raise MissingColumn("the full-information logit needs unsearched products' prices")
            x, names = np.dstack([x, prices[histories.row]]), names + sample.names("price")
        if not names:
            raise DataError("columns.x must list at least one attribute")
        offered, bought = histories.row >= 0, histories.bought
        if not self.outside:
            if not (buyers := bought >= 0).any():
                raise DataError("nobody bought anything (set outside=true)")
            if others := np.sum(~buyers):
                notes.append(f"left out {others:,} consumers who bought nothing (outside=false)")
            x, offered, bought = x[buyers], offered[buyers], bought[buyers]
            if len(levels := intercepts(x[offered])):
                base, x = names[levels[-1]], np.delete(x, levels[-1], axis=2)
                notes.append(f"with no outside option, intercepts are relative to '{base}'")
                names = tuple(
                    f"{name}_less_{base}" if k in levels else name
                    for k, name in enumerate(names)
                    if name != base
                )
        x = np.pad(x, ((0, 0), (0, 1), (0, 0)))  # the last place, -1, is the outside option
        available = np.column_stack([offered, np.full(len(x), self.outside)])
        chosen = np.eye(x.shape[1])[bought]
        fit = logit_mle(x, chosen, np.where(available, 0.0, -np.inf), names=names)
        return Estimate.of(
            [f"beta_{name}" for name in names],
            fit.estimates,
            fit.covariance("sandwich", names),
            failure=fit.failure,
            notes=tuple(notes),
            statistics={"log_likelihood": fit.log_likelihood},
        )
