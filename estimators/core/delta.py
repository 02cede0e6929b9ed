"""The delta method, for targets that depend on the estimates and perhaps on the sample too.

An influence matrix is (rows, estimates): each row's share of the estimation error, so that
`outer_product` of it is the covariance. Those of several steps stack side by side.
"""

from collections.abc import Callable

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.numerics.derivatives import jacobian


def slope_at(function: Callable[[Array], Array], estimates: Array, errors: Array) -> Array:
    """(targets, estimates) derivatives, by steps relative to each estimate or its standard error,
    so that the data's units do not matter."""
    scale = np.fmax(np.abs(estimates), errors)
    scale[scale == 0] = 1.0
    moves = jacobian(lambda move: function(estimates + scale * move), np.zeros(len(scale)))
    return np.atleast_2d(moves / scale)


def delta_method(
    function: Callable[[Array], Array], estimates: Array, covariance: Array
) -> tuple[Array, Array]:
    """A smooth vector function of the estimates, and its covariance."""
    slope = slope_at(function, estimates, np.sqrt(np.abs(np.diag(covariance))))
    return np.atleast_1d(function(estimates)), slope @ covariance @ slope.T


def mean_influence(rows: Array) -> Array:
    """The influence of the means of a matrix's columns."""
    return (rows - rows.mean(axis=0)) / len(rows)


def transformed(
    function: Callable[[Array], Array], estimates: Array, influence: Array
) -> tuple[Array, Array]:
    """A smooth vector function of the estimates, and its influence."""
    slope = slope_at(function, estimates, np.linalg.norm(influence, axis=0))
    return function(estimates), influence @ slope.T


def averaged(
    function: Callable[[Array], Array], estimates: Array, influence: Array
) -> tuple[Array, Array]:
    """The population means of `function`, which gives (rows, targets), and their influence.

    The error has two parts: that of the estimates, and that of averaging over one sample.
    """
    means, through_estimates = transformed(lambda at: function(at).mean(0), estimates, influence)
    return means, through_estimates + mean_influence(function(estimates))
