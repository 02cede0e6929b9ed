"""Maximum likelihood from the prices of second-price auctions, with log-normal values.

    density of a price p above the reserve:   N (N - 1) F(p)^(N - 2) (1 - F(p)) f(p)
    probability of a sale at the reserve r:   N F(r)^(N - 1) (1 - F(r))

Both are divided by the probability of a sale, 1 - F(r)^N (Donald and Paarsch 1996).
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.auctions.values import LogNormal
from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.parametric import (
    NAMES,
    known_support,
    log_moments,
    log_normal_targets,
)
from iolab.estimators.auctions.shared.ranked_draws import prices
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import Estimate
from iolab.estimators.core.mle import maximize_likelihood


def log_likelihoods(values: LogNormal, price: Array, sizes: Array, reserve: float | None) -> Array:
    with np.errstate(all="ignore"):
        cdf = values.cdf(price)
        terms = np.log(sizes * (1 - cdf)) + (sizes - 2) * np.log(cdf)
        rival = (sizes - 1) * values.pdf(price)
        if reserve is None:
            return terms + np.log(rival)
        terms += np.log(np.where(price > reserve + 1e-9 * abs(reserve), rival, cdf))
        return terms - np.log1p(-(values.cdf(reserve) ** sizes))


@dataclass(frozen=True)
class PriceMLE:
    """Maximum likelihood of second-price auctions' prices, with log-normal values."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        bids = Bids.of(sample, needs="one")
        price, (low, high) = prices(bids), known_support(sample)
        tame = (price >= bids.capped.min() if bids.reserve is None else True) & (
            price <= bids.capped.max()
        )
        price, sizes = price[tame], bids.sizes[tame]
        if not (low < abs(price).min() and abs(price).max() < high):
            raise DataError("some prices lie outside known.support")
        centre, spread = log_moments(price)

        def family(theta: Array) -> LogNormal:
            log_mean, log_sd = centre + spread * theta[0], spread * np.exp(theta[1])
            return LogNormal(log_mean, log_sd, low, high, bids.setting.sign)

        def terms(theta: Array) -> Array:
            return log_likelihoods(family(theta), price, sizes, bids.reserve)

        with np.errstate(invalid="ignore"):
            fit = maximize_likelihood(
                lambda at: (terms(at), jacobian(terms, at)), np.array([0, 0.5])
            )
        if fit.failure:
            return Estimate.of([], np.empty(0), failure=fit.failure)
        found = log_normal_targets(family, fit.estimates, fit.covariance("sandwich", NAMES), bids)
        return report(bids, found.plus(Estimate(statistics={"log_likelihood": fit.log_likelihood})))
