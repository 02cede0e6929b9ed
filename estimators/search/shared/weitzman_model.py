"""The event that every simulator of Weitzman's model measures, and its parameters.

Reservation values are z_j = x_j'beta + m + mu_j and utilities u_j = z_j - m + e_j. Let w be
min(z, u) of the purchase, or the outside option's utility. A history occurs if, and only if,

    z_j > w > u_j   for every other searched product,
    w > z_j         for every unsearched product, and w beats the outside option,
    z_1 > z_2 > ... along the order of search, where that is observed.

The parameters searched over are (beta, m). The search cost is a closed form in m.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.dgp.search.reservation import search_gain
from iolab.estimators.base import Estimate
from iolab.estimators.core.mle import Contributions, Errors, Likelihood, maximize_likelihood
from iolab.estimators.core.variance import require_rank
from iolab.estimators.search.shared.histories import Histories
from iolab.estimators.search.shared.simulation_error import check_draws


def search_estimate(
    names: tuple[str, ...], theta: Array, covariance: Array | None, failure: str
) -> Estimate:
    """(beta, m) as coefficients and the search cost, in levels and in logarithms."""
    cost, slope = max(float(search_gain(theta[-1])), 1e-300), -ndtr(-theta[-1])
    moves = np.eye(len(theta))[[*range(len(theta)), -1]]
    moves[-2:, -1] = slope, slope / cost
    return Estimate.of(
        [*(f"beta_{name}" for name in names), "search_cost", "log_search_cost"],
        np.append(theta[:-1], [cost, np.log(cost)]),
        None if covariance is None else moves @ covariance @ moves.T,
        failure=failure,
    )


@dataclass(frozen=True)
class WeitzmanModel:
    histories: Histories
    x: Array
    names: tuple[str, ...]

    @classmethod
    def of(cls, sample: Sample, pool: bool) -> "WeitzmanModel":
        histories, x, names = Histories.of(sample), sample.matrix("x"), sample.names("x")
        if not names:
            raise DataError("columns.x must list at least one attribute")
        require_rank(x.T @ x, names, "is zero or collinear with other attributes")
        if not histories.searched.any() or (histories.searched == histories.offered).all():
            raise DataError("the search cost is not identified: all or no products are searched")
        histories = histories.pooled() if pool else histories
        return cls(histories, histories.attributes(), names)

    @property
    def start(self) -> Array:
        return np.append(np.zeros(len(self.names)), 1.0)

    @property
    def events(self) -> tuple[Array, Array, Array, bool]:
        """What a compiled simulator needs of the histories."""
        histories = self.histories
        return histories.offered, histories.searched, histories.bought, histories.ordered

    def means(self, theta: Array) -> Array:
        """The mean reservation value in each place."""
        return self.x @ theta[:-1] + theta[-1]

    def scores(self, by_mean: Array, by_margin: Array) -> Array:
        """From derivatives in the means, and in m with the means held fixed."""
        by_beta = np.einsum("ij,ijk->ik", by_mean, self.x)
        return np.column_stack([by_beta, by_margin + by_mean.sum(axis=1)])

    def maximize(self, contributions: Contributions, start: Array) -> Likelihood:
        """To a hundredth of a standard error, which is finer than the simulation."""
        with np.errstate(all="ignore"):  # a wild trial step is just refused
            return maximize_likelihood(contributions, start, self.histories.counts, tolerance=1e-4)

    def estimate(
        self, fit: Likelihood, errors: Errors, halved: Contributions | None = None
    ) -> Estimate:
        """`halved` is the same simulator on half its draws, to check that they were enough."""
        names = [*self.names, "search_cost"]
        found = search_estimate(
            self.names, fit.estimates, fit.covariance(errors, names), fit.failure
        )
        if halved is not None:
            found = found.plus(check_draws(fit, halved, names))
        notes = () if self.histories.ordered else ("the order of search is not observed",)
        return found.plus(Estimate(notes=notes, statistics={"log_likelihood": fit.log_likelihood}))
