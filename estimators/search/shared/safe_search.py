"""A likelihood search that tries further starts, and does not take a plateau for a maximum."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.core.mle import Contributions, Likelihood, maximize_likelihood

FLAT = 10.0
"""A standard error this many shocks, or logarithms, wide says nothing of its parameter."""


def flat_in(information: Array, reach: Mapping[str, float]) -> str:
    """Why the point is no estimate, or "". `reach` is how far a unit of each parameter moves
    utility, and 1 for a logarithm."""
    scale = np.array(list(reach.values()))
    curvatures, axes = np.linalg.eigh(information / np.outer(scale, scale))
    if curvatures[0] > FLAT**-2:
        return ""
    name = list(reach)[np.abs(axes[:, 0]).argmax()]
    return f"the search ended where the likelihood is flat in '{name}'"


def maximize_from(
    contributions: Contributions,
    starts: Iterable[Array],
    reach: Mapping[str, float],
    tolerance: float,
    weights: Array | None = None,
) -> Likelihood:
    """The first search that succeeds, or else the first."""
    failed = []
    for start in starts:
        with np.errstate(all="ignore"):  # a wild trial step is just refused
            fit = maximize_likelihood(contributions, start, weights, tolerance=tolerance)
        if not fit.failure:
            fit = replace(fit, failure=flat_in((fit.scores.T * fit.weights) @ fit.scores, reach))
        if not fit.failure:
            return fit
        failed.append(fit)
    return failed[0]
