"""Polynomial bases for first stages, without the terms that the data cannot tell apart."""

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.core.regression import polynomial
from iolab.estimators.core.variance import first_dependent


def principal_axes(rows: Array, tolerance: float = 1e-8) -> tuple[Array, Array]:
    """The singular values above `tolerance` times the largest, and their axes (kept, columns)."""
    _, sizes, axes = np.linalg.svd(np.linalg.qr(rows, mode="r"), full_matrices=False)
    kept = sizes > tolerance * sizes.max(initial=0)
    return sizes[kept], axes[kept]


def orthonormalising(rows: Array, tolerance: float = 1e-8) -> Array:
    """The combinations of columns that are orthonormal on these rows, and span the same space."""
    sizes, axes = principal_axes(rows, tolerance)
    return axes.T / sizes


def orthonormal(columns: Array) -> Array:
    """Uncorrelated columns of mean square one, without directions that barely vary."""
    return columns @ (np.sqrt(len(columns)) * orthonormalising(columns, 3e-5))


def sieve(traits: Array, degree: int) -> Array:
    """The polynomials in `traits`, which may repeat one another, be constant or be dummies."""
    varying = traits[:, np.ptp(traits, axis=0) > 0]
    if not varying.size:
        return np.ones((len(traits), 1))
    standard = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    return orthonormal(polynomial(orthonormal(standard), degree))


def needed_terms(rows: Array, protected: int = 0, tolerance: float = 1e-11) -> list[int]:
    """The columns that earlier ones do not span, as they do the square of a dummy.

    Unlike a rotation, this keeps each term's meaning. The first `protected` always stay.
    """
    gram, kept = rows.T @ rows, list(range(rows.shape[1]))
    while (term := first_dependent(gram[np.ix_(kept, kept)], tolerance)) is not None:
        if term < protected:
            break
        del kept[term]
    return kept
