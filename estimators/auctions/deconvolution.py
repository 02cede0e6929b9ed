"""The mineral-rights model by deconvolution (Li, Perrigne and Vuong 2000).

The object is worth U to everyone, and signals are X_i = U A_i. The first-order condition gives
w_i = E[U | X_i = x, best rival signal = x]. As in the paper, log w is taken to be linear in log x:

    log w_i = (c + d log U) + d log A_i.

Deconvolution gives the distribution of each part. The paper stops there, with U known up to c
and d. They follow from w being itself a conditional mean of U: c and d make the mean that the two
parts imply agree with w in level and in slope. With log-normal signals log-linearity is exact
for two bidders and close for more. `sieve_split` does not serve here: its likelihood fits the
errors of that line and of the pseudo-values, and is further off than the low frequencies alone.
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
from iolab.estimators.auctions.shared.kotlarski import Component, Taper, split
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import Estimate
from iolab.estimators.inference.bootstrap import bootstrap_rows


def common_value(logs: Array, auction: Array, bidders: int, sign: int, taper: Taper) -> Component:
    """The distribution of the signed log U, from signed log w."""
    common, noise, share = split(logs, auction, bidders, taper)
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


def _targets(diagonal: Diagonal, rows: Array, taper: Taper) -> dict[str, float]:
    bids, sign = diagonal.bids, diagonal.bids.setting.sign
    found, weights = [], []
    for bidders, own in by_bidders(bids, rows):
        logs = _logs(diagonal, own)
        found.append(common_value(logs, bids.auction[own], bidders, sign, taper))
        weights.append(len(own))
    at = np.linspace(min(c.points[0] for c in found), max(c.points[-1] for c in found), 201)
    cdf = np.average([np.interp(at, c.points, c.cdf) for c in found], axis=0, weights=weights)
    return describe_table(sign * np.exp(sign * at), cdf, bids.setting)


@dataclass(frozen=True)
class Deconvolution(Bootstrapped):
    """The distribution of a common value, by deconvolving log pseudo-values."""

    taper: Taper = option("pearson", "what stands for the frequencies that the data cannot give")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        diagonal = Diagonal.of(sample, self.bandwidth)
        bids = replace(diagonal.bids, setting=replace(diagonal.bids.setting, outside=0.0))
        statistic = partial(_targets, diagonal, taper=self.taper)
        found = bootstrap_rows(statistic, bids.auction, self.draws, rng)
        return report(bids, found, pseudo_values(diagonal))
