"""Targets that average over choosers, m = mean_i m_i(theta), such as marginal effects.

The target is the population's mean, so its error has two parts: G (theta_hat - theta), with G
the slope of m, and the sampling of choosers. Under the model they are uncorrelated, so a
model-based covariance is enough here, where the core's `averaged` needs an influence matrix.
"""

from collections.abc import Callable, Sequence

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import outer_product


def average(
    names: Sequence[str],
    each: Callable[[Array], Array],
    estimates: Array,
    covariance: Array,
    influence: Array | None = None,
    cluster: Array | None = None,
) -> Estimate:
    """`each` gives (choosers, targets), or (choosers,) for one target.

    With the choosers' `influence` on the estimates, the errors do not lean on the model.
    """

    def table(theta: Array) -> Array:
        return each(theta).reshape(-1, len(names))

    rows = table(estimates)
    # Steps in standard errors suit any units.
    unit = np.maximum(np.sqrt(np.diag(covariance)), 1e-4 * np.abs(estimates))
    unit[unit == 0] = 1.0
    slope = jacobian(lambda z: table(estimates + unit * z).mean(axis=0), 0 * unit, 1e-4) / unit
    sampling = (rows - rows.mean(axis=0)) / len(rows)
    if influence is None:
        variance = slope @ covariance @ slope.T + outer_product(sampling, cluster)
    else:
        variance = outer_product(influence @ slope.T + sampling, cluster)
    return Estimate.of(names, rows.mean(axis=0), variance)
