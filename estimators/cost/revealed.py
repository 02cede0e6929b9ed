"""Rosse (1970): marginal cost is the marginal revenue that a firm perceives. No costs are read.

    P = a + c'(demand shifters) - demand_slope Q + xi        2SLS, with cost shifters for Q
    marginal cost = P - demand_slope x

x is nothing for a price taker, own output under Cournot, and the market's under collusion. With
linear demand the data cannot tell these apart by fit (Bresnahan 1982). The file must hold every
firm in a market. Standard errors allow for demand's being estimated.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.checks import check_options
from iolab.dgp.cost.oligopoly import INTERNALISED, Conduct
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.regression import two_stage_least_squares
from iolab.estimators.cost.shared.marginal_cost import OligopolyMarkets


@dataclass(frozen=True)
class Revealed:
    """Marginal cost from estimated demand and the first-order condition of an assumed conduct."""

    conduct: Conduct = option("cournot", "how firms are assumed to choose their quantities")

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = OligopolyMarkets.of(sample)
        price, quantity = sample.values("price"), sample.values("quantity")
        total = np.bincount(markets.market, quantity)
        shifters = np.column_stack(
            [np.ones(len(total)), markets.means(sample.matrix("demand_shifters"))]
        )
        names = ["constant", *sample.names("demand_shifters")]
        demand = two_stage_least_squares(
            markets.means(price[:, None])[:, 0],
            np.column_stack([shifters, -total]),
            np.column_stack([shifters, markets.means(sample.matrix("cost_shifters"))]),
            [*names, *sample.names("quantity")],
            [*names, *sample.names("cost_shifters")],
            markets.survey.weights,
        )
        slope, error = demand.coefficients[-1:], demand.influence[:, -1]
        own, market = INTERNALISED[self.conduct]
        exposed = own * quantity + market * total[markets.market]
        upward = slope[0] <= 0 and self.conduct != "competitive"
        failure = "estimated demand slopes up, so no quantity maximises profit" if upward else ""
        notes = (f"conduct is assumed to be {self.conduct}, and is not tested",)
        variance = markets.survey.covariance(error[:, None])
        first = Estimate.of(["demand_slope"], slope, variance, failure=failure, notes=notes)
        return markets.estimate(price - slope * exposed, (-exposed, error)).plus(first)
