"""Demand and costs by one GMM, after Igami and Sugaya (2022).

    P = z'a - slope Q + e                          all periods; z is a constant and the shifters
    P - slope q_i = cost + cost_gap_i + eta_i      Cournot's condition, in competitive periods

e is orthogonal to z, the cost and any further instruments. Each eta_i has mean zero, and their
sum is orthogonal to the shifters and the cost. All moments are linear in (slope, a, cost gaps).
"""

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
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
    # The moments are linear, so least squares on their whitened means needs no search.
    labels = ["constant", *shifters, *sample.names("cost"), *extra]
    labels += [f"firm {firm}" for firm in history.firms] + [*shifters, *sample.names("cost")]
    scale = np.sqrt((rows**2).mean(axis=0)).clip(1e-300)
    root = np.asarray(np.linalg.qr(rows / scale / np.sqrt(count), mode="r"))
    for moment in np.flatnonzero(np.abs(root.diagonal()) < 1e-10)[:1]:
        raise DataError(f"the moment of '{labels[moment]}' is collinear with the others")
    whiten = np.linalg.inv(root.T) / scale
    tilt = whiten @ slope.T / steps
    sizes = np.linalg.norm(tilt, axis=0)
    response = -(np.linalg.pinv(tilt / sizes) / sizes[:, None]) @ whiten
    theta = start + response @ rows.mean(axis=0)
    if theta[0] <= 0:
        raise DataError("estimated demand slopes upward, so the cartel has no best price")
    return theta, moments(theta) @ response.T / count
