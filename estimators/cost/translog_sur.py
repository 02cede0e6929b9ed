"""Christensen and Greene (1976): the translog cost function with its share equations.

    log C = a + beta'z + z' gamma z / 2 + u
    s_j   = beta_j + gamma_j z + e_j            for every input but the last

Zellner's (1962) seemingly unrelated regressions, iterated until the errors' covariance settles.
That is normal maximum likelihood, so it does not matter which share is left out (Barten 1969).
Standard errors are robust to heteroskedasticity.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.regression import least_squares
from iolab.estimators.core.variance import require_rank
from iolab.estimators.cost.shared.costs import CostData


def read_shares(sample: Sample, inputs: int) -> tuple[Array, tuple[str, ...]]:
    """The shares but the last, which a file may leave out, and a note on any that do not add up."""
    shares, names = sample.matrix("shares"), sample.names("shares")
    if len(names) not in (inputs - 1, inputs):
        raise DataError("columns.shares must list a share for each price, in the same order")
    for name, column in zip(names, shares.T, strict=True):
        if column.min() < 0 or column.max() > 1:
            raise DataError(f"the cost share '{name}' must lie in [0, 1]")
    wrong = (np.abs(shares.sum(axis=1) - 1) > 0.002).sum() if len(names) == inputs else 0
    note = f"shares do not sum to 1 in {wrong} rows, so leaving out '{names[-1]}' matters"
    return shares[:, : inputs - 1], (note,) if wrong else ()


@dataclass(frozen=True)
class TranslogSUR:
    """The translog cost equation with its share equations, by iterated SUR."""

    homothetic: bool = option(False, "leave out the products of output and prices")

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        costs = CostData.of(sample, homothetic=self.homothetic)
        shares, notes = read_shares(sample, len(costs.names) - 1)
        y = np.vstack([costs.cost, shares.T])  # (equations, firms)
        x = np.array([costs.design(), *map(costs.share_design, range(1, len(y)))])
        equations, firms = [*sample.names("cost"), *sample.names("shares")], y.shape[1]
        if firms < x.shape[2] + len(y):
            raise DataError(f"too few rows: {firms} for {x.shape[2]} coefficients")

        weights = costs.survey.take(np.tile(np.arange(firms), len(y))).weights
        whiten, previous = np.eye(len(y)), np.full(x.shape[2], np.inf)
        for _ in range(1000):
            stacked = np.tensordot(whiten, x, 1).reshape(y.size, -1)
            fit = least_squares((whiten @ y).ravel(), stacked, costs.term_names, weights)
            residuals = y - x @ fit.coefficients
            spread = residuals @ costs.survey.weigh(residuals.T) / firms
            require_rank(spread, equations, "has no error of its own, so it cannot be weighted")
            if np.abs(fit.coefficients - previous).max() < 1e-10:
                break
            whiten, previous = np.linalg.inv(np.linalg.cholesky(spread)), fit.coefficients
        else:
            raise NotConverged("the errors' covariance did not settle in 1,000 iterations")

        fitness = len(y) * (1 + np.log(2 * np.pi)) + np.linalg.slogdet(spread)[1]
        return costs.estimate(
            fit.coefficients,
            fit.influence.reshape(*y.shape, -1).sum(axis=0),
            notes=notes,
            statistics={"log_likelihood": float(-firms / 2 * fitness)},
        )
