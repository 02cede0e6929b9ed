"""Upward pricing pressure (Farrell and Shapiro 2010) as a forecast of a merger's price rise.

    UPP_j = sum over the partner's products k of  diversion_jk * (p_k - c_k),
    diversion_jk = -(ds_k/dp_j) / (ds_j/dp_j).

It is the opportunity cost that the merger adds to a sale of j. The forecast passes it through
one for one and leaves rivals' prices alone (Miller, Remer, Ryan and Sheu 2017), so it solves no
equilibrium. Margins and diversion come from the logit, in which diversion follows shares.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.outcomes import Ownership, own_derivatives, price_derivatives
from iolab.dgp.errors import NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.conduct.merger import predict_merger
from iolab.estimators.demand.logit import LogitIV


@dataclass(frozen=True)
class UPP(LogitIV):
    """Upward pricing pressure on the IV logit, as a forecast of price rises."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return predict_merger(self, sample, rng, pricing_pressure)


def pricing_pressure(demand: Demand, costs: Array, after: Ownership) -> dict[str, Array]:
    """UPP, and the first-order loss to consumers, sum_j s_j UPP_j.

    The old first-order conditions hold, so all that is left of the new ones,
    s_j + sum_k (p_k - c_k) ds_k/dp_j, is the terms of the partner's products, and of any
    savings in `costs`.
    """
    if ((own := own_derivatives(demand)) >= 0).any():
        raise NotConverged("the estimated demand does not fall with price")
    margins, gain = demand.prices - costs, demand.shares.copy()
    for rows, matrix in zip(after.blocks, price_derivatives(demand, after), strict=True):
        gain[rows] += (matrix @ margins[rows, None])[..., 0]
    pressure = gain / -own
    if demand.terms:
        return {"price_change": pressure}
    loss = np.bincount(demand.market, demand.shares * pressure)
    return {"price_change": pressure, "compensating_variation": loss[demand.market]}
