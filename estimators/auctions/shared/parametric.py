"""What the log-normal estimators share: the known support, and targets by the delta method."""

from collections.abc import Callable

import numpy as np

from iolab.dgp.auctions.equilibrium import best_reserve, independent_revenue, value_targets
from iolab.dgp.auctions.values import LogNormal
from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.base import Estimate

NAMES = ["log_mean", "log_sd"]
_STEP = 1e-5


def known_support(sample: Sample) -> tuple[float, float]:
    """`known.support` is [low, high] or [low]; values are otherwise untruncated."""
    ends = [float(end) for end in sample.known.get("support") or [0.0]]
    if len(ends) > 2 or not 0 <= ends[0] < [*ends, np.inf][1]:
        raise DataError(f"known.support must be [low] or [low,high], rising from 0; not {ends}")
    return ends[0], [*ends, np.inf][1]


def log_moments(amounts: Array) -> tuple[float, float]:
    """The mean and sd of log amounts, by which parameters are freed from the unit of money."""
    logs = np.log(abs(amounts))
    if not np.ptp(logs):
        raise DataError("all the bids are equal")
    return float(logs.mean()), float(logs.std())


def forward_slopes(function: Callable[[Array], Array], theta: Array) -> Array:
    """Derivatives in parameters of order one, at half the cost of central differences."""
    here, moves = function(theta), _STEP * np.eye(len(theta))
    return np.stack([function(theta + move) - here for move in moves], axis=-1) / _STEP


def log_normal_targets(
    family: Callable[[Array], LogNormal], theta: Array, covariance: Array | None, bids: Bids
) -> Estimate:
    """Every target of the fitted distribution. A log_sd that was held fixed is not reported."""
    setting = bids.setting

    def targets(at: Array) -> dict[str, float]:
        values = family(at)
        found = dict(zip(NAMES[: len(theta)], (values.log_mean, values.log_sd), strict=False))
        found |= value_targets(values, setting.grid)
        if setting.outside is not None:
            hidden = 0.0 if bids.reserve is None else float(values.cdf(bids.reserve))
            table, shares = values.table(801), bids.shares(hidden)
            revenue = independent_revenue(table, values.cdf(table), shares, setting.outside)
            found |= best_reserve(table, revenue, setting.sign)
        return found

    centre = targets(theta)
    if covariance is None:
        return Estimate(centre)
    names = list(centre)

    def vector(at: Array) -> Array:
        found = centre if at is theta else centre | targets(at)
        return np.array([found[name] for name in names])

    slopes = forward_slopes(vector, theta)
    return Estimate.of(names, vector(theta), slopes @ covariance @ slopes.T)
