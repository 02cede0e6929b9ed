"""The share equations that every AIDS estimator fits, given a price index.

    w_i = alpha_i + beta_i (log X - log P) + sum_j gamma_ij log p_j + e_i

The shares add up, so the last equation is left out and follows from the others. The rest are
fitted by one-step SUR (Zellner 1962), or by 3SLS where there are instruments: the errors'
covariance comes from a first, unweighted fit under the same restrictions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import null_space

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import conform
from iolab.dgp.demand.aids import AlmostIdeal, target_names
from iolab.dgp.errors import DataError
from iolab.estimators.core.delta import mean_influence, transformed
from iolab.estimators.core.survey import clusters_of
from iolab.estimators.core.variance import first_dependent, require_rank


@dataclass(frozen=True)
class Budgets:
    shares: Array  # (rows, goods)
    log_prices: Array  # (rows, goods)
    log_expenditure: Array
    share_names: tuple[str, ...]
    price_names: tuple[str, ...]
    alpha_0: float
    cluster: Array | None

    @classmethod
    def of(cls, sample: Sample) -> "Budgets":
        shares, names = sample.matrix("shares"), sample.names("shares")
        if not len(names) == len(sample.names("prices")) > 1:
            raise DataError("columns.shares and columns.prices must list the same 2 or more goods")
        for name, column in zip(names, shares.T, strict=True):
            if column.min() < 0 or column.max() > 1 or not column.any():
                raise DataError(f"the budget share '{name}' must lie in [0, 1] and not be all 0")
        totals = shares.sum(axis=1)
        if (wrong := np.abs(totals - 1) > 0.02).any():  # published shares are rounded
            raise DataError(
                f"budget shares must sum to 1, but in {wrong.sum()} of {len(wrong)} rows they do "
                f"not (one sums to {totals[wrong][0]:.4g}); list every good in columns.shares"
            )
        periods = sample.codes("period")[0] if sample.has("period") else None
        return cls(
            shares,
            sample.logs("prices"),
            sample.logs("expenditure")[:, 0],
            names,
            sample.names("prices"),
            conform("known.alpha_0", sample.known.get("alpha_0", 0.0), float),
            clusters_of(sample) if sample.states("cluster") else periods,
        )

    @property
    def goods(self) -> int:
        return len(self.share_names)

    @property
    def target_names(self) -> list[str]:
        return target_names(self.share_names, self.price_names)

    def system(self, coefficients: Array) -> AlmostIdeal:
        """Every good's parameters, from the fitted equations' flat [alpha, beta, gamma, ...]."""
        rows = coefficients.reshape(self.goods - 1, -1)[:, : 2 + self.goods]
        rows = np.vstack([rows, -rows.sum(axis=0)])
        rows[-1, 0] += 1
        return AlmostIdeal(rows[:, 0], rows[:, 1], rows[:, 2:], self.alpha_0)

    def index_slope(self, size: int) -> Array:
        """(rows, size): the derivative of the translog index in the flat coefficients."""
        relative = self.log_prices[:, :-1] - self.log_prices[:, -1:]  # by adding up
        slope = np.zeros((*relative.shape, size // relative.shape[1]))
        slope[:, :, 0] = relative
        slope[:, :, 2 : 2 + self.goods] = relative[:, :, None] * self.log_prices[:, None, :] / 2
        return slope.reshape(len(slope), size)

    def with_means(self, estimates: Array, influence: Array) -> tuple[Array, Array]:
        """The estimates, then the mean shares and log prices at which elasticities are taken."""
        point = np.hstack([self.shares, self.log_prices])
        return np.append(estimates, point.mean(0)), np.hstack([influence, mean_influence(point)])

    def targets(self, coefficients: Array, influence: Array, stone: bool) -> tuple[Array, Array]:
        """`AlmostIdeal.targets` at the means, and their influence."""

        def evaluate(at: Array) -> Array:
            system = self.system(at[: len(coefficients)])
            shares, log_prices = at[len(coefficients) :].reshape(2, -1)
            return system.targets(shares, shares if stone else system.index_weights(log_prices))

        return transformed(evaluate, *self.with_means(coefficients, influence))


def theory(goods: int, width: int) -> Array:
    """R, where homogeneity and symmetry are R b = 0 for flat coefficients, `width` an equation."""
    unit = np.eye((goods - 1) * width).reshape(goods - 1, width, -1)
    gamma = unit[:, 2 : 2 + goods]
    symmetry = [gamma[i, j] - gamma[j, i] for i in range(goods - 1) for j in range(i)]
    return np.array([*gamma.sum(axis=1), *symmetry])


@cache
def _free_directions(goods: int, width: int, restricted: bool) -> Array:
    return null_space(theory(goods, width)) if restricted else np.eye((goods - 1) * width)


@dataclass(frozen=True)
class ShareFit:
    coefficients: Array  # flat: equation by equation
    regressors: Array  # (rows, width)
    design: Array  # the regressors, or their projection on the instruments
    residuals: Array  # (rows, equations)
    precision: Array  # (equations, equations)
    free: Array  # (coefficients, free parameters)

    def influence(self, index_slope: Array | None = None) -> Array:
        """With `index_slope`, it allows for the index's dependence on the coefficients."""
        scores = (self.residuals @ self.precision)[:, :, None] * self.design[:, None, :]
        slope = np.kron(self.precision, self.design.T @ self.regressors)
        if index_slope is not None:
            beta = self.coefficients.reshape(len(self.precision), -1)[:, 1]
            slope -= np.kron((self.precision @ beta)[:, None], self.design.T @ index_slope)
        bread = self.free @ np.linalg.solve(self.free.T @ slope @ self.free, self.free.T)
        return scores.reshape(len(scores), -1) @ bread.T


def fit_shares(
    budgets: Budgets,
    log_index: Array,
    restricted: bool,
    basis: Array | None = None,
    controls: Sequence[Array] = (),
) -> ShareFit:
    """SUR, or 3SLS with an orthonormal `basis` of instruments. `controls` are further columns."""
    shares, real = budgets.shares[:, :-1], budgets.log_expenditure - log_index
    regressors = np.column_stack([np.ones(len(real)), real, budgets.log_prices, *controls])
    rows, width = regressors.shape
    if rows < width + budgets.goods:
        raise DataError(f"too few rows: {rows} for {width} coefficients in each share equation")
    design = regressors if basis is None else basis @ (basis.T @ regressors)
    gram, cross = design.T @ design, shares.T @ design
    names = ["constant", "real expenditure", *budgets.price_names, *["a city"] * len(controls)]
    require_rank(gram, names, "is constant or collinear with other regressors")
    free = _free_directions(budgets.goods, width, restricted)

    def solve(precision: Array) -> tuple[Array, Array]:
        normal = free.T @ np.kron(precision, gram) @ free
        flat = free @ np.linalg.solve(normal, free.T @ (precision @ cross).ravel())
        return flat, shares - regressors @ flat.reshape(-1, width).T

    precision = np.eye(budgets.goods - 1)
    coefficients, residuals = solve(precision)
    spread = residuals.T @ residuals / rows
    # Weights change nothing without restrictions, and do not exist for an exact fit.
    if restricted and np.diag(spread).min() > 1e-20 and first_dependent(spread) is None:
        precision = np.linalg.inv(spread)
        coefficients, residuals = solve(precision)
    return ShareFit(coefficients, regressors, design, residuals, precision, free)
