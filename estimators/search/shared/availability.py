"""The rows of a click table that count: products on offer, to consumers with a possible history."""

from dataclasses import replace
from functools import wraps

from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.core import availability
from iolab.estimators.core.availability import ChoiceRoles, Fit, Method
from iolab.estimators.search.shared.histories import ImpossibleHistories

CLICKS = ChoiceRoles("consumer", "product", "searched", ("x", "expected_price"))
MOST_LEFT_OUT = 1 / 3
"""Of the rows. More than that is a misread column, and not slips in recording."""


def on_offer(fit: Fit[Method]) -> Fit[Method]:
    """Make an estimator's `fit` see only those rows."""

    @wraps(fit)
    def fit_possible(self: Method, sample: Sample, rng: Generator) -> Estimate:
        fewest, notes = (1 - MOST_LEFT_OUT) * len(sample.data), []
        while True:
            try:
                found = fit(self, sample, rng)
            except ImpossibleHistories as error:
                count = sample.series("consumer")[error.rows].nunique()
                sample = replace(sample, data=sample.data[~error.rows].reset_index(drop=True))
                if len(sample.data) < fewest:
                    raise DataError(f"{error}; too many are impossible to leave out") from None
                notes.append(f"{error}; left out all {count:,} such consumers")
            else:
                return Estimate(notes=tuple(notes)).plus(found)

    return availability.on_offer(fit_possible, CLICKS)
