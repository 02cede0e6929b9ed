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
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.search.reservation import search_gain
from iolab.estimators.base import Estimate
from iolab.estimators.core.mle import Contributions, Errors, Likelihood
from iolab.estimators.core.separation import separating_direction
from iolab.estimators.core.variance import require_rank
from iolab.estimators.search.shared.histories import Histories
from iolab.estimators.search.shared.safe_search import maximize_from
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


def slack_slopes(histories: Histories) -> Array:
    """How the slack in each condition of each history moves with (beta, m): a row a condition."""
    x, everyone = histories.attributes(), np.arange(len(histories))
    u, z = (np.pad(x, ((0, 0), (0, 0), (0, 1)), constant_values=m) for m in (0.0, 1.0))
    place, bought = np.arange(x.shape[1]), histories.bought[:, None]
    inside, searched = bought >= 0, place < histories.searched[:, None]
    rival, unsearched = searched & (place != bought), ~searched & (histories.row >= 0)
    z_h, u_h = ((v[everyone, histories.bought] * inside)[:, None] for v in (z, u))
    rows = [(z - u_h)[rival]]
    rows += [(z[:, :-1] - z[:, 1:])[searched[:, 1:]] if histories.ordered else (z - z_h)[rival]]
    for w in (z_h, u_h):
        rows += [(w - u)[rival], (w - z)[unsearched], w[inside]]
    return np.vstack(rows)


def require_maximum(histories: Histories, names: tuple[str, ...]) -> None:
    """Refuse data in which some direction slackens every condition of every history.

    The likelihood rises along it for ever, and a simulator would stop wherever its noise did.
    """
    if (direction := separating_direction(slopes := slack_slopes(histories))) is None:
        return
    moved = np.abs(direction) * np.abs(slopes).max(axis=0) > 1e-6
    culprits = [f"'{name}'" for name in np.array([*names, "search_cost"])[moved]]
    hint = " (nobody takes the outside option)" if (histories.bought >= 0).all() else ""
    raise NotConverged(
        f"perfect separation: the likelihood rises for ever in {', '.join(culprits)}, "
        f"so no MLE exists{hint}"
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
        pooled = histories.pooled()
        require_maximum(pooled, names)
        histories = pooled if pool else histories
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
        reach = np.sqrt(np.mean(self.x[self.histories.row >= 0] ** 2, axis=0))
        return maximize_from(
            contributions,
            (start, np.append(np.zeros(len(self.names)), 0.5)),
            dict(zip([*self.names, "search_cost"], [*reach, 1.0], strict=True)),
            tolerance=1e-4,
            weights=self.histories.counts,
        )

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
