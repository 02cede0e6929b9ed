"""Targets that average over choosers, m = mean_i m_i(theta), such as marginal effects.

The target is the population's mean, so its error has two parts: G (theta_hat - theta), with G
the slope of m, and the sampling of choosers. Under the model they are uncorrelated, so a
model-based covariance is enough here, where the core's `averaged` needs an influence matrix.
"""

from collections.abc import Callable, Sequence

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import slope_at
from iolab.estimators.core.survey import Survey
from iolab.estimators.core.variance import outer_product


def average(
    names: Sequence[str],
    each: Callable[[Array], Array],
    estimates: Array,
    covariance: Array,
    influence: Array | None = None,
    cluster: Array | None = None,
    weights: Array | None = None,
) -> Estimate:
    """`each` gives (choosers, targets), or (choosers,) for one target.

    With the choosers' `influence` on the estimates, the errors do not lean on the model.
    """

    def table(theta: Array) -> Array:
        return each(theta).reshape(-1, len(names))

    rows, survey = table(estimates), Survey(weights)
    slope = slope_at(lambda at: survey.mean(table(at)), estimates, np.sqrt(np.diag(covariance)))
    sampling = survey.mean_influence(rows)
    if influence is None:
        variance = slope @ covariance @ slope.T + outer_product(sampling, cluster)
    else:
        variance = outer_product(influence @ slope.T + sampling, cluster)
    return Estimate.of(names, survey.mean(rows), variance)
