"""Demand and costs by one GMM, after Igami and Sugaya (2022).

    P = z'a - slope Q + e                          all periods; z is a constant and the shifters
    P - slope q_i = cost + cost_gap_i + eta_i      Cournot's condition, in competitive periods

e is orthogonal to z, the cost and any further instruments. Each eta_i has mean zero, and their
sum is orthogonal to the shifters and the cost. All moments are linear in (slope, a, cost gaps).
"""

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.core.gmm import efficient_weight, gmm
from iolab.estimators.core.regression import two_stage_least_squares
from iolab.estimators.industry.quota_cartel.shared.history import CartelHistory


def demand_and_costs(history: CartelHistory, sample: Sample) -> tuple[Array, Array]:
    """(slope, a, cost gaps) and their influence, by period. The weight is efficient at 2SLS."""
    competing, count = history.competing, len(history.price)
    for firm, seen in zip(history.firms, competing.sum(axis=0), strict=True):
        if seen < 5:
            raise DataError(
                f"firm {firm} produces in {seen} competitive periods; its cost needs at least 5"
            )
    shifters, extra = (
        sample.names(role) if sample.has(role) else () for role in ("shifters", "instruments")
    )
    regressors = np.column_stack([-history.quantity, np.ones(count), history.shifters])
    exogenous = np.column_stack([history.shifters, history.cost])
    exogenous = exogenous - exogenous.mean(axis=0)
    instruments = np.column_stack([np.ones(count), exogenous, history.instruments])
    demand = two_stage_least_squares(
        history.price,
        regressors,
        instruments,
        [*sample.names("quantity"), "constant", *shifters],
        ["constant", *shifters, *sample.names("cost"), *extra],
    ).coefficients
    margin, width = (history.price - history.cost)[:, None], len(demand)

    def moments(theta: Array) -> Array:
        error = history.price - regressors @ theta[:width]
        eta = competing * (margin - theta[0] * history.output - theta[width:])
        pooled = eta.sum(axis=1, keepdims=True) * exogenous
        return np.column_stack([instruments * error[:, None], eta, pooled])

    gaps = (competing * (margin - demand[0] * history.output)).sum(axis=0) / competing.sum(axis=0)
    start = np.r_[demand, gaps]
    rows = moments(start)
    if count < 2 * rows.shape[1]:
        raise DataError(f"too few periods: {count} for {rows.shape[1]} moments")
    steps = np.where(start == 0, 1.0, start)
    slope = np.array([(moments(start + step) - rows).mean(axis=0) for step in np.diag(steps)])
    found = gmm(moments, start, lambda _: slope.T / steps, efficient_weight(rows), steps=1)
    if found.failure:
        raise NotConverged(found.failure)
    if found.estimates[0] <= 0:
        raise DataError("estimated demand slopes upward, so the cartel has no best price")
    return found.estimates, found.influence()
