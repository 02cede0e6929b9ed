"""The mineral-rights model by deconvolution (Li, Perrigne and Vuong 2000).

The object is worth U to everyone, and signals are X_i = U A_i. The first-order condition gives
w_i = E[U | X_i = x, best rival signal = x]. As in the paper, log w is taken to be linear in log x:

    log w_i = (c + d log U) + d log A_i.

Deconvolution gives the distribution of each part. The paper stops there, with U known up to c
and d. They follow from w being itself a conditional mean of U: c and d make the mean that the two
parts imply agree with w in level and in slope. With log-normal signals log-linearity is exact
for two bidders and close for more.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.auctions.shared.bootstrap import Bootstrapped
from iolab.estimators.auctions.shared.diagonal import Diagonal, by_bidders, pseudo_values
from iolab.estimators.auctions.shared.distribution import describe_table
from iolab.estimators.auctions.shared.kotlarski import Component
from iolab.estimators.auctions.shared.splitting import Method, Split, splitter
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import Estimate
from iolab.estimators.inference.bootstrap import bootstrap_rows


def common_value(logs: Array, auction: Array, bidders: int, sign: int, split: Split) -> Component:
    """The distribution of the signed log U, from signed log w."""
    common, noise, share = split(logs, auction)
    if share < 0.02:
        raise DataError(f"the bids of {bidders} bidders are uncorrelated: no common value shows")
    at = np.quantile(logs, np.linspace(0.2, 0.8, 7))
    gaps = at[:, None] - common.points
    tie = 2 * np.log(np.interp(gaps, noise.points, noise.density))
    beat = (bidders - 2) * np.log(np.interp(gaps, noise.points, noise.cdf))
    posterior = np.log(common.weights) + tie + beat
    posterior -= logit(posterior)[1][:, None]
    centred, stretch = common.points - logs.mean(), 1.0  # 1 / d
    for _ in range(100):
        implied = sign * logit(posterior + sign * stretch * centred)[1]
        slope = (at - at.mean()) @ implied / ((at - at.mean()) @ at)
        if not slope > 0:
            break
        if abs(slope - 1) < 1e-6:
            points = stretch * centred + (at - implied).mean()
            return Component(points, common.density / stretch)
        stretch /= slope
    raise NotConverged("no common value has these pseudo-values as its conditional means")


def _logs(diagonal: Diagonal, rows: Array) -> Array:
    """Signed log w at the bids of one number of bidders."""
    bids, sign = diagonal.bids, diagonal.bids.setting.sign
    expected = sign * (bids.capped[rows] + diagonal.invert(rows)[0])
    if expected.min() <= 0:
        raise DataError("some markups exceed their bids, so costs have no logarithm")
    return sign * np.log(expected)


def _targets(diagonal: Diagonal, rows: Array, splits: dict[int, Split]) -> dict[str, float]:
    bids, sign = diagonal.bids, diagonal.bids.setting.sign
    found, weights = [], []
    for bidders, own in by_bidders(bids, rows):
        logs = _logs(diagonal, own)
        found.append(common_value(logs, bids.auction[own], bidders, sign, splits[bidders]))
        weights.append(len(own))
    ends = min(c.points[0] for c in found), max(c.points[-1] for c in found)
    at = np.linspace(*ends, max(201, *(len(c.points) for c in found)))
    cdf = np.average([np.interp(at, c.points, c.cdf) for c in found], axis=0, weights=weights)
    return describe_table(sign * np.exp(sign * at), cdf, bids.setting)


@dataclass(frozen=True)
class Deconvolution(Bootstrapped):
    """The distribution of a common value, by deconvolving log pseudo-values."""

    taper: Method = option(
        "sieve", "deconvolve by sieve likelihood, or by Fourier with a pearson or zero taper"
    )

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        diagonal = Diagonal.of(sample, self.bandwidth)
        bids = replace(diagonal.bids, setting=replace(diagonal.bids.setting, outside=0.0))
        splits = {
            bidders: splitter(
                _logs(diagonal, own), bids.auction[own], bidders, self.taper, bounded=False
            )
            for bidders, own in by_bidders(bids, np.arange(len(bids.bid)))
        }
        statistic = partial(_targets, diagonal, splits=splits)
        found = bootstrap_rows(statistic, bids.auction, self.draws, rng)
        return report(bids, found, pseudo_values(diagonal))
