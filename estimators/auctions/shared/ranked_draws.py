"""The distribution of values from draws that are each the k-th lowest of m independent values.

Such a draw is below v with probability I(F(v); k, m - k + 1), the incomplete beta function. F(v)
equates the expected and the observed number of draws below v (Athey and Haile 2002). With
k = m = 1 this is the empirical distribution. A reserve truncates F, and `hidden` restores it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import betainc

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.distribution import Distribution, describe, smoothing
from iolab.estimators.auctions.shared.inference import Targets, hidden_share
from iolab.estimators.base import Estimate
from iolab.estimators.core.kernel import Support, kernel_weights

_RANKS = (1 - np.cos(np.linspace(0, np.pi, 1001))) / 2


@dataclass(frozen=True)
class RankedDraws:
    """Rising draws, each the second-best of `among` values, or a plain value where that is 1."""

    bids: Bids
    draws: Array
    auction: Array
    among: Array
    ranks: Array  # the truncated F at each draw
    slopes: Array  # of the expected number of draws below, in F
    factor: float
    hidden: float = 0.0

    @classmethod
    def of(
        cls, bids: Bids, draws: Array, auction: Array, among: Array, factor: float
    ) -> "RankedDraws":
        if len(draws) < 10:
            raise DataError(f"only {len(draws)} observations are informative; 10 are needed")
        order = np.lexsort((auction, draws))
        expected = np.zeros(len(_RANKS))
        for m, count in zip(*np.unique(among, return_counts=True), strict=True):
            expected += count * (_RANKS if m == 1 else betainc(m - 1, 2, _RANKS))
        ranks = np.interp(np.arange(len(draws)) + 0.5, expected, _RANKS)
        slopes = np.interp(ranks, _RANKS, np.gradient(expected, _RANKS))
        draws = np.clip(draws[order], bids.capped.min(), bids.capped.max())
        return cls(bids, draws, auction[order], among[order], ranks, slopes, factor)

    @cached_property
    def values(self) -> Distribution:
        ranks = self.hidden + (1 - self.hidden) * self.ranks
        width, support = smoothing(self.draws, self.factor), (self.draws[0], self.draws[-1])
        return Distribution(self.draws, np.gradient(ranks), ranks, width, support)

    def linear(self, weights: Array) -> Array:
        """Each auction's influence on the weighted sum of F at the draws."""
        terms = (1 - self.hidden) * np.cumsum((weights / self.slopes)[::-1])[::-1]
        means = np.bincount(self.among, terms) / np.maximum(np.bincount(self.among), 1)
        return np.bincount(self.auction, terms - means[self.among], len(self.bids.sizes))

    def cdf(self, value: float, density: float) -> Array:
        index = min(np.searchsorted(self.draws, value), len(self.draws) - 1)
        return self.linear(np.arange(len(self.draws)) == index)

    def density(self, value: float, bandwidth: float, support: Support) -> Array:
        return self.linear(-np.gradient(kernel_weights(self.draws, value, bandwidth, support)))

    def targets(self, errors: bool) -> Targets:
        """Revenue is r (1 - F(r)^N) + v0 F(r)^N + the integral from r of P(second-best > v)."""
        setting, values = self.bids.setting, self.values
        found = describe(values, setting, self if errors else None)
        if "optimal_reserve" not in found.values:
            return found
        reserve = setting.sign * found.values["optimal_reserve"]
        rank, above = float(values.cdf(reserve)), np.maximum(self.draws, reserve)
        steps = np.diff(above, prepend=reserve)
        cdf = (values.ranks + np.append(self.hidden, values.ranks[:-1])) / 2
        revenue, weights, margin = reserve, np.zeros(len(steps)), reserve - (setting.outside or 0.0)
        for n, share in self.bids.shares(self.hidden).items():
            second = cdf ** (n - 1) * (n - (n - 1) * cdf)
            revenue += share * (steps @ (1 - second) - margin * rank**n)
            weights -= share * steps * n * (n - 1) * cdf ** (n - 2) * (1 - cdf)
            weights[np.argmax(steps > 0)] -= share * margin * n * rank ** (n - 1)
        found.values["optimal_revenue"] = setting.sign * float(revenue)
        if errors:
            found.influence["optimal_revenue"] = setting.sign * self.linear(weights)
        return found

    def estimate(self, truncated: bool) -> Estimate:
        """With `truncated`, allow for the bidders whom the reserve kept away."""
        hidden, error = hidden_share(self.bids) if truncated else (0.0, np.zeros(1))
        found = replace(self, hidden=hidden).targets(errors=True)
        return found.allowing_for(
            lambda share: replace(self, hidden=share).targets(errors=False).values, hidden, error
        ).estimate()


def prices(bids: Bids) -> Array:
    """What each second-price auction's winner paid. A file of one row an auction holds prices."""
    best, second = bids.top_two
    if bids.active.max() == 1:
        return best
    if bids.reserve is not None:
        return np.maximum(second, bids.reserve)
    if short := np.count_nonzero(bids.active < bids.sizes):
        raise DataError(f"the price is unknown in {short:,} auctions with a bid missing")
    return second
