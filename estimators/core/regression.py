"""Least squares and two-stage least squares, b = (Xhat'X)^-1 Xhat'y, and fixed effects."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.core.monomials import monomials
from iolab.estimators.core.variance import group_sums, outer_product, require_rank


@dataclass(frozen=True)
class Regression:
    """A linear fit. `design` is X for least squares and its projection Xhat for 2SLS."""

    coefficients: Array
    residuals: Array
    design: Array
    bread: Array  # (design' design)^-1, with any weights between them
    weights: Array | None = None

    @property
    def scores(self) -> Array:
        pulls = self.residuals if self.weights is None else self.weights * self.residuals
        return self.design * pulls[:, None]

    @property
    def influence(self) -> Array:
        """(rows, coefficients): each row's share of the estimation error."""
        return self.scores @ self.bread

    def covariance(self, cluster: Array | None = None) -> Array:
        """Robust to heteroskedasticity (HC0), and to correlation within `cluster` codes."""
        return self.bread @ outer_product(self.scores, cluster) @ self.bread

    def classical_covariance(self) -> Array:
        """Under homoskedasticity, with the degrees-of-freedom correction."""
        rows, columns = self.design.shape
        return self.bread * (self.residuals @ self.residuals) / (rows - columns)


def _solve(
    x: Array, y: Array, names: Sequence[str] | None, problem: str, weights: Array | None = None
) -> tuple[Array, Array]:
    if weights is not None:
        x, y = ((each.T * np.sqrt(weights)).T for each in (x, y))
    if len(x) <= x.shape[1]:
        raise DataError(f"too few rows: {len(x)} for {x.shape[1]} coefficients")
    gram = x.T @ x
    require_rank(gram, names, problem)
    factor = cho_factor(gram, check_finite=False)
    coefficients = cho_solve(factor, x.T @ y)
    # One refinement wins back the digits that the normal equations lose.
    coefficients += cho_solve(factor, x.T @ (y - x @ coefficients))
    return coefficients, cho_solve(factor, np.eye(len(gram)))


def least_squares(
    y: Array, x: Array, names: Sequence[str] | None = None, weights: Array | None = None
) -> Regression:
    """Regress y on x, which holds any intercept. `names` serve the error messages."""
    problem = "is constant or collinear with other regressors"
    coefficients, bread = _solve(x, y, names, problem, weights)
    return Regression(coefficients, y - x @ coefficients, x, bread, weights)


def two_stage_least_squares(
    y: Array,
    x: Array,
    instruments: Array,
    names: Sequence[str] | None = None,
    instrument_names: Sequence[str] | None = None,
    weights: Array | None = None,
) -> Regression:
    """2SLS. `instruments` includes the exogenous columns of x."""
    if instruments.shape[1] < x.shape[1]:
        raise DataError(f"too few instruments: {instruments.shape[1]} for {x.shape[1]} regressors")
    problem = "is constant or collinear with other instruments"
    fitted = instruments @ _solve(instruments, x, instrument_names, problem, weights)[0]
    problem = "is not identified by the instruments"
    coefficients, bread = _solve(fitted, y, names, problem, weights)
    return Regression(coefficients, y - x @ coefficients, fitted, bread, weights)


def absorb(values: Array, *groups: Array, weights: Array | None = None) -> Array:
    """Residuals from fixed effects, one array of codes each, by alternating projections."""
    original = np.asarray(values, dtype=float).reshape(len(values), -1)
    size = np.abs(original).max(axis=0)
    counts = [np.maximum(np.bincount(codes, weights), 1e-300)[:, None] for codes in groups]
    current = original.copy()
    for _ in range(10_000):
        before = current
        for codes, count in zip(groups, counts, strict=True):
            weighted = current if weights is None else current * weights[:, None]
            current = current - (group_sums(weighted, codes) / count)[codes]
        if len(groups) < 2 or (np.abs(current - before) <= 1e-14 * size).all():
            # What is left of an absorbed column is rounding, which must not pass for variation.
            current[:, np.abs(current).max(axis=0) <= 1e-11 * size] = 0.0
            return current.reshape(values.shape)
    raise NotConverged("the fixed effects could not be absorbed in 10,000 sweeps")


def polynomial(x: Array, degree: int) -> Array:
    """Every monomial of x's standardised columns up to `degree`, the constant first."""
    x = x.reshape(len(x), -1).T.copy()
    spread = x.std(axis=1, keepdims=True)
    x = (x - x.mean(axis=1, keepdims=True)) / np.where(spread > 0, spread, 1.0)
    return monomials(len(x), degree)(x.T)
