"""The price-dependence test of De los Santos, Hortacsu and Wildenbeest (2012).

A simultaneous searcher has fixed the sample before seeing a price. A sequential one goes on after
a bad first price. Regress going on upon the first price less its expectation, and test a zero
slope against a positive one, with robust errors.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.core.regression import least_squares
from iolab.estimators.search.shared.availability import on_offer
from iolab.estimators.search.shared.histories import Histories


@dataclass(frozen=True)
class PriceDependence:
    """A test of simultaneous search: does a high first price predict a second search?"""

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        histories = Histories.of(sample)
        histories.require_order()
        free = (histories.searched > 0) & (histories.offered > 1)
        went_on, first = histories.searched[free] > 1, histories.surprises()[free, 0]
        if went_on.all() or not went_on.any():
            raise DataError("the test needs consumers who search once and others who go on")
        x = np.column_stack([np.ones(len(first)), first])
        fit = least_squares(went_on.astype(float), x, ["constant", "price less expected price"])
        slope, error = float(fit.coefficients[1]), float(np.sqrt(fit.covariance()[1, 1]))
        p_values = {"simultaneous": float(ndtr(-slope / error))}
        return Estimate(p_values=p_values, statistics={"slope": slope, "slope_std_error": error})
