"""Targets that depend on the estimates and on the sample, such as a mean elasticity.

An influence matrix is (rows, estimates): each row's share of the estimation error, so that
`outer_product` of it is the covariance. Those of several steps stack side by side.
"""

from collections.abc import Callable

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.numerics.derivatives import jacobian


def mean_influence(rows: Array) -> Array:
    """The influence of the means of a matrix's columns."""
    return (rows - rows.mean(axis=0)) / len(rows)


def transformed(
    function: Callable[[Array], Array], estimates: Array, influence: Array
) -> tuple[Array, Array]:
    """A smooth vector function of the estimates, and its influence, by the delta method.

    Each step is relative to the estimate or its error, so the data's units do not matter.
    """
    scale = np.maximum(np.abs(estimates), np.linalg.norm(influence, axis=0))
    scale[scale == 0] = 1.0
    slope = jacobian(lambda move: function(estimates + scale * move), np.zeros(len(scale))) / scale
    return function(estimates), influence @ slope.T


def averaged(
    function: Callable[[Array], Array], estimates: Array, influence: Array
) -> tuple[Array, Array]:
    """The population means of `function`, which gives (rows, targets), and their influence.

    The error has two parts: that of the estimates, and that of averaging over one sample.
    """
    means, through_estimates = transformed(lambda at: function(at).mean(0), estimates, influence)
    return means, through_estimates + mean_influence(function(estimates))
