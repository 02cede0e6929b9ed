"""The mineral-rights model by deconvolution (Li, Perrigne and Vuong 2000).

The object is worth U to everyone, and signals are X_i = U A_i. The first-order condition gives
w_i = E[U | X_i = x, best rival signal = x]. As in the paper, log w is taken to be linear in log x:

    log w_i = (c + d log U) + d log A_i.

Deconvolution gives the distribution of each part. The paper stops there, with U known up to c
and d. They follow from w being itself a conditional mean of U: c and d make the mean that the two
parts imply agree with w in level and in slope. That mean must then be log-linear itself, so its
bend about the line checks the assumption. With g = f_A^2 F_A^(N - 2) in logarithms, the line is
exact if log U and g are both normal, and also if log U has the density g(c) exp(-c / 2).

The paper deconvolves by characteristic functions (`kotlarski`); the default is `pair_split`,
on `smooth_values`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option
from iolab.estimators.auctions.shared.bootstrap import Bootstrapped
from iolab.estimators.auctions.shared.diagonal import Diagonal, by_bidders, pseudo_values
from iolab.estimators.auctions.shared.distribution import describe_table
from iolab.estimators.auctions.shared.kotlarski import Component, Split, split
from iolab.estimators.auctions.shared.pair_split import PairSplit
from iolab.estimators.auctions.shared.smooth_values import smooth_logs
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import Estimate
from iolab.estimators.inference.bootstrap import bootstrap_rows

Inversion = Callable[[Diagonal, Array], Array]

BEND = "log_linearity_error"
MOST_BEND = 0.05  # smoothing alone leaves up to this much, where the parts have two modes


def common_value(
    logs: Array, auction: Array, bidders: int, sign: int, splitter: Split
) -> tuple[Component, float]:
    """The distribution of the signed log U, from signed log w, and the bend of its mean in a tie.

    The bend is the root mean square gap from the line, as a share of the spread of log w.
    """
    common, noise, share = splitter(logs, auction)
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
            points, bend = stretch * centred + (at - implied).mean(), (at - implied).std()
            return Component(points, common.density / stretch), float(bend / at.std())
        stretch /= slope
    raise NotConverged("no common value has these pseudo-values as its conditional means")


def _logs(diagonal: Diagonal, rows: Array) -> Array:
    """Signed log w at the bids of one number of bidders."""
    bids, sign = diagonal.bids, diagonal.bids.setting.sign
    expected = sign * (bids.capped[rows] + diagonal.invert(rows)[0])
    if expected.min() <= 0:
        raise DataError("some markups exceed their bids, so costs have no logarithm")
    return sign * np.log(expected)


def _targets(
    diagonal: Diagonal, rows: Array, splits: dict[int, Split], invert: Inversion
) -> dict[str, float]:
    bids, sign = diagonal.bids, diagonal.bids.setting.sign
    found, bends, weights = [], [], []
    for bidders, own in by_bidders(bids, rows):
        logs = invert(diagonal, own)
        common, bend = common_value(logs, bids.auction[own], bidders, sign, splits[bidders])
        found.append(common)
        bends.append(bend)
        weights.append(len(own))
    at = np.linspace(min(c.points[0] for c in found), max(c.points[-1] for c in found), 201)
    cdf = np.average([np.interp(at, c.points, c.cdf) for c in found], axis=0, weights=weights)
    bend = float(np.average(bends, weights=weights))
    return describe_table(sign * np.exp(sign * at), cdf, bids.setting) | {BEND: bend}


def _checked(found: Estimate) -> Estimate:
    """Turn the bend from a target into a statistic, and warn where it is plainly large."""
    bend, error = found.values[BEND], found.std_errors.get(BEND)
    assumed = (
        "Log pseudo-values are taken to be linear in the log signal. A departure too slight to "
        "detect still leaves a bias, of a percent or so, that large samples' intervals miss."
    )
    note = (
        f"Log pseudo-values are taken to be linear in the log signal, but the fitted model bends "
        f"them by {bend:.1%} of their spread. Unless that shrinks in larger samples, the "
        "assumption fails, and the estimates have a bias that their intervals do not allow for."
    )
    values, errors, intervals = dict(found.values), dict(found.std_errors), dict(found.intervals)
    for part in (values, errors, intervals):
        part.pop(BEND, None)
    notes = (*found.notes, note if bend - 2 * (error or 0.0) > MOST_BEND else assumed)
    return Estimate(values, errors, intervals, notes=notes, statistics={BEND: bend})


@dataclass(frozen=True)
class Deconvolution(Bootstrapped):
    """The distribution of a common value, by deconvolving log pseudo-values."""

    taper: Literal["sieve", "pearson", "zero"] = option(
        "sieve", "deconvolve by sieve likelihood, or by Fourier with a pearson or zero taper"
    )

    def _splitter(self, diagonal: Diagonal, rows: Array, bidders: int) -> Split:
        """What splits this sample, and its bootstrap samples."""
        if self.taper == "sieve":
            return PairSplit.of(smooth_logs(diagonal, rows), diagonal.bids.auction[rows], bidders)
        return partial(split, bidders=bidders, taper=self.taper)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        # A spline smooths the sieve's pseudo-values again, so its kernel can be half as wide.
        diagonal = Diagonal.of(sample, self.bandwidth / (2 if self.taper == "sieve" else 1))
        bids = replace(diagonal.bids, setting=replace(diagonal.bids.setting, outside=0.0))
        groups = by_bidders(bids, np.arange(len(bids.bid)))
        splits = {bidders: self._splitter(diagonal, rows, bidders) for bidders, rows in groups}
        invert = smooth_logs if self.taper == "sieve" else _logs
        statistic = partial(_targets, diagonal, splits=splits, invert=invert)
        found = bootstrap_rows(statistic, bids.auction, self.draws, rng)
        return report(bids, _checked(found), pseudo_values(diagonal))
