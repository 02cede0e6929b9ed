"""A polynomial basis for first stages, with no redundant term."""

import numpy as np

from iolab.dgp.base import Array
from iolab.estimators.core.regression import polynomial


def orthonormal(columns: Array) -> Array:
    """Uncorrelated columns of mean square one that span the same space."""
    spreads, axes = np.linalg.eigh(columns.T @ columns / len(columns))
    kept = spreads > 1e-9 * spreads.max(initial=0)
    return columns @ (axes[:, kept] / np.sqrt(spreads[kept]))


def sieve(traits: Array, degree: int) -> Array:
    """The polynomials in `traits`, which may repeat one another, be constant or be dummies."""
    varying = traits[:, np.ptp(traits, axis=0) > 0]
    if not varying.size:
        return np.ones((len(traits), 1))
    standard = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    return orthonormal(polynomial(orthonormal(standard), degree))
