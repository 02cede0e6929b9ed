"""Maximum likelihood by Newton's method, for simulated likelihoods that know their Hessian.

The core's search takes only scores, and so needs more evaluations and a Hessian by differences.
"""

from collections.abc import Callable

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.core.mle import Likelihood
from iolab.estimators.core.optimize import newton


def maximize(evaluate: Callable[[Array], tuple[Array, Array, Array]], start: Array) -> Likelihood:
    """`evaluate` gives each observation's log-likelihood and score, and the information."""
    last: list[Array] = []

    def negative(theta: Array) -> tuple[float, Array, Array]:
        values, scores, information = evaluate(theta)
        last[:] = theta, scores, information
        return -float(values.sum()), -scores.sum(axis=0), information

    found = newton(negative, start)
    _, scores, information = last if np.array_equal(last[0], found.x) else evaluate(found.x)
    ones = np.ones(len(scores))
    return Likelihood(found.x, -found.value, found.failure, scores, ones, lambda: information)
