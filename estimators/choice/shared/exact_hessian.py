"""Maximum likelihood by Newton's method, for simulated likelihoods that know their Hessian.

The core's search takes only scores, and so needs more evaluations and a Hessian by differences.
"""

from collections.abc import Callable

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.core.mle import Likelihood
from iolab.estimators.core.optimize import newton


def maximize(
    evaluate: Callable[[Array], tuple[Array, Array, Array]],
    start: Array,
    weights: Array | None = None,
    tolerance: float = 1e-12,
    max_iterations: int = 200,
) -> Likelihood:
    """`evaluate` gives each observation's log-likelihood and score, and the information.

    That is the whole sample's, with any `weights`. The limits are those of `newton`.
    """
    last: list[Array] = []

    def negative(theta: Array) -> tuple[float, Array, Array]:
        values, scores, information = evaluate(theta)
        last[:] = theta, scores, information
        counts = np.ones(len(values)) if weights is None else weights
        return -float(counts @ values), -counts @ scores, information

    found = newton(negative, start, tolerance, max_iterations)
    _, scores, information = last if np.array_equal(last[0], found.x) else evaluate(found.x)
    counts = np.ones(len(scores)) if weights is None else weights
    return Likelihood(found.x, -found.value, found.failure, scores, counts, lambda: information)
