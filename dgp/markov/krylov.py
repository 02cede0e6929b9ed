"""GMRES (Saad and Schultz 1986) for several right-hand sides that share each product."""

from collections.abc import Callable

import numpy as np

from iolab.dgp.base import Array


def gmres(
    apply: Callable[[Array], Array], right: Array, tolerance: float, limit: int = 120
) -> Array | None:
    """Solve apply(x) = right, whose last axis counts the columns; None if `limit` steps do not.

    The columns are scaled to length one and stacked into one long vector.
    """
    scale = np.sqrt(np.sum(right.reshape(-1, right.shape[-1]) ** 2, axis=0)) + 1e-300
    first = (right / scale).ravel()
    if (length := np.linalg.norm(first)) == 0:
        return np.zeros(right.shape)
    basis, projected = np.empty((limit + 1, right.size)), np.zeros((limit + 1, limit))
    basis[0] = first / length
    # The least-squares residual is 1 / |null|, where null' projected = 0 and null[0] = 1.
    null = np.ones(limit + 1)
    for size in range(1, limit + 1):
        new, column = apply(basis[size - 1].reshape(right.shape)).ravel(), projected[:, size - 1]
        for _ in range(2):  # a second pass restores the orthogonality that rounding loses
            overlap = basis[:size] @ new
            new = new - overlap @ basis[:size]
            column[:size] += overlap
        column[size] = max(float(np.linalg.norm(new)), 1e-100)
        null[size] = -(null[:size] @ column[:size]) / column[size]
        if length < tolerance * np.linalg.norm(null[: size + 1]):
            target = length * np.eye(size + 1)[0]
            weights = np.linalg.lstsq(projected[: size + 1, :size], target)[0]
            return (weights @ basis[:size]).reshape(right.shape) * scale
        basis[size] = new / column[size]
    return None
