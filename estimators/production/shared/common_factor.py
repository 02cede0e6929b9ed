"""Moments in u = y - rho y[t-1] - (x - rho x[t-1]) b, which is linear in b given rho.

The columns of a matrix of moments are those of y, x, y[t-1] and x[t-1].
"""

import numpy as np

from iolab.dgp.base import Array


def loadings_at(theta: Array) -> tuple[Array, Array]:
    """u's coefficients on the columns at theta = (b, rho), and their derivative."""
    v, rho, size = np.concatenate([[1.0], -theta[:-1]]), theta[-1], len(theta)
    slope, each = np.zeros((2 * size, size)), np.eye(size - 1)
    slope[1:size, :-1], slope[size + 1 :, :-1], slope[size:, -1] = -each, rho * each, -v
    return np.concatenate([v, -rho * v]), slope


def profile_minima(mean: Array) -> Array:
    """The local minima over rho of the one-step objective, in which b is linear given rho."""
    rho, width = np.linspace(-0.99, 0.99, 199), mean.shape[1] // 2
    columns = mean[:, :width] - rho[:, None, None] * mean[:, width:]
    gram = columns.transpose(0, 2, 1) @ columns
    b = np.linalg.solve(gram[:, 1:, 1:], gram[:, 1:, :1])[:, :, 0]
    value = np.r_[np.inf, gram[:, 0, 0] - np.sum(b * gram[:, 0, 1:], axis=1), np.inf]
    return np.column_stack([b, rho])[(value[1:-1] < value[:-2]) & (value[1:-1] <= value[2:])]


def criterion(root: Array, theta: Array) -> tuple[float, Array, Array]:
    """Half the squared length of `root` times u's coefficients, its gradient and its Hessian."""
    (loadings, slope), size = loadings_at(theta), len(theta)
    residual, tilt = root @ loadings, root @ slope
    pulled, hessian = residual @ root, tilt.T @ tilt
    hessian[-1, :-1] += pulled[size + 1 :]
    hessian[:-1, -1] += pulled[size + 1 :]
    return residual @ residual / 2, residual @ tilt, hessian
