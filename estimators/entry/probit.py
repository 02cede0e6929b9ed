"""A probit (or logit) of entry that takes the rivals' actions as given.

    P(firm j active) = F(intercept_j + x_j'beta - competition * rivals)

With complete information rivals respond to j's shock, which overstates competition, and may
share it, which understates it. Errors are clustered by market.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import binary_mle
from iolab.estimators.entry.shared.markets import EntryMarkets


@dataclass(frozen=True)
class NaiveProbit:
    """A probit or logit of entry that takes the rivals' actions as given."""

    rivals: Literal["count", "log"] = option(
        "count", "the regressor: the count of rivals, or log2(1 + rivals) as in Berry's model"
    )

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = EntryMarkets.of(sample)
        rivals = markets.active.sum(axis=1, keepdims=True) - markets.active
        if self.rivals == "log":
            rivals = np.log2(1 + rivals)
        x = np.dstack([markets.design, -rivals])[markets.present]
        names = [*markets.names, "competition"]
        market = np.nonzero(markets.present)[0]
        rows = markets.survey.take(market)
        y, trials = rows.weigh(markets.active[markets.present]), rows.weigh(np.ones(len(x)))
        found = binary_mle(x, y, trials, markets.shocks, names=names)
        cluster = market if rows.cluster is None else rows.cluster
        covariance = found.covariance("sandwich", names, cluster)
        return markets.estimate(["competition"], found.estimates, covariance, failure=found.failure)
