"""Hansen's (1982) GMM: minimise n g'Wg, where g is the mean of the observations' moments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.core.optimize import newton, remembering
from iolab.estimators.core.variance import invert_information, outer_product, require_rank


@dataclass(frozen=True)
class GMM:
    estimates: Array
    objective: float  # Hansen's J, where the weight is efficient
    failure: str
    moments: Array  # (observations, moments) at the estimates
    slope: Array  # (moments, parameters): the derivative of their mean
    weight: Array

    def influence(self, names: Sequence[str] | None = None) -> Array:
        """(observations, parameters): each observation's share of the estimation error."""
        weighted = self.weight @ self.slope
        bread = invert_information(self.slope.T @ weighted, names)
        return -self.moments @ weighted @ bread / len(self.moments)

    def covariance(self, names: Sequence[str] | None = None, cluster: Array | None = None) -> Array:
        """The sandwich, right for any weight. A fit that failed has none: it is NaN."""
        if self.failure:
            return np.full((len(self.estimates),) * 2, np.nan)
        return outer_product(self.influence(names), cluster)

    @property
    def j_p_value(self) -> float:
        """The test of the overidentifying restrictions; it needs the efficient weight."""
        if (spare := self.slope.shape[0] - self.slope.shape[1]) < 1:
            raise DataError("the J test needs more moments than parameters")
        return float(chdtrc(spare, self.objective))


def efficient_weight(moments: Array, cluster: Array | None = None, center: bool = False) -> Array:
    """The inverse of the moments' covariance."""
    if cluster is not None and (count := cluster.max() + 1) < moments.shape[1] + center:
        raise DataError(f"{count} clusters cannot weight {moments.shape[1]} moments; set steps=1")
    spread = outer_product(moments - moments.mean(axis=0) if center else moments, cluster)
    names = [f"moment {k + 1}" for k in range(len(spread))]
    require_rank(spread, names, "is collinear with the others: an instrument may repeat another")
    return np.linalg.inv(spread / len(moments))


def reweight(
    refit: Callable[[Array, GMM], GMM],
    first: GMM,
    rounds: int = 1,
    cluster: Array | None = None,
    center: bool = False,
    until: Callable[[GMM, GMM], bool] = lambda before, after: bool(after.failure),
) -> GMM:
    """Hansen's later steps, for any search: `refit(weight, last fit)` with the efficient weight
    at the last fit, `rounds` times or `until(last fit, new fit)`."""
    fit = first
    for _ in range(rounds):
        before, fit = fit, refit(efficient_weight(fit.moments, cluster, center), fit)
        if until(before, fit):
            break
    return fit


def gmm(
    moments: Callable[[Array], Array],
    start: Array,
    slope: Callable[[Array], Array] | None = None,
    weight: Array | None = None,
    steps: int = 2,
    cluster: Array | None = None,
    must_settle: bool = False,
    tolerance: float = 1e-12,
) -> GMM:
    """GMM by Gauss-Newton: `weight` (or the identity) first, then the efficient weight.

    `moments` gives (observations, moments) and `slope` the derivative of their mean, by
    differences if None. Steps end early once the estimates settle: that is iterated GMM,
    and with `must_settle` it is a failure to run out of steps first. `tolerance` is `newton`'s.
    """
    x, rows_at = np.asarray(start, dtype=float), remembering(moments)
    size, count = rows_at(x).shape
    equally = np.full(size, 1 / size)
    derivative = remembering(slope or partial(jacobian, lambda at: equally @ moments(at)))
    if count < len(x):
        raise DataError(f"too few moments: {count} for {len(x)} parameters")

    def search(weight: Array, start: Array) -> GMM:
        rows = rows_at(start)
        # Dividing by the criterion's sampling scale frees the tolerance from the data's units.
        scale = size * count / max(float(np.sum(weight * (rows.T @ rows))) / size, 1e-300)

        def criterion(theta: Array) -> tuple[float, Array, Array]:
            mean, tilt = equally @ rows_at(theta), derivative(theta)
            pulled = scale * tilt.T @ weight
            return scale * mean @ weight @ mean / 2, pulled @ mean, pulled @ tilt

        found = newton(criterion, start, tolerance)
        rows, tilt = rows_at(found.x), derivative(found.x)
        mean = equally @ rows
        return GMM(found.x, float(size * mean @ weight @ mean), found.failure, rows, tilt, weight)

    settled = False

    def done(before: GMM, after: GMM) -> bool:
        nonlocal settled
        settled = np.array_equal(before.estimates, after.estimates)
        return settled or bool(after.failure)

    fit = search(np.eye(count) if weight is None else weight, x)
    if not fit.failure:
        fit = reweight(
            lambda w, last: search(w, last.estimates),
            fit,
            steps - 1,
            cluster,
            until=done,
        )
    if must_settle and not (settled or fit.failure):
        return replace(fit, failure=f"the weight had not settled after {steps} steps")
    return fit
