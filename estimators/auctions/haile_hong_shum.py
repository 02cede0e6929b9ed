"""Haile, Hong and Shum (2003): test for common values through the winner's curse.

The pseudo-value E[value | own signal, a tie with the best rival] has the same distribution for
every number of bidders if values are private. If they are common it falls as rivals are added.
The test compares its quantile-trimmed means m_N by Bartholomew's likelihood ratio

    sum_N (m*_N - m)^2 / variance_N,

with m* the best falling fit and m the best constant one. Under the null it is a mixture of
chi-squares. The number of bidders must be unrelated to the object's worth.

The kernel's bias is largest with few bidders, at any bandwidth, which looks a little like a curse.
So in samples of ordinary size the test rejects private values somewhat too often.
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.random import Generator
from scipy.special import fdtrc

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.auctions.shared.diagonal import Diagonal, by_bidders
from iolab.estimators.base import Estimate
from iolab.estimators.inference.bootstrap import bootstrap_rows

BORDERLINE = "the kernel's bias favours common values a little, so this rejection is a weak one"


def falling_fit(means: Array, weights: Array) -> Array:
    """The weighted least-squares fit that never rises, for each row, by the min-max formula."""
    sums = np.pad(np.cumsum(means * weights, axis=1), ((0, 0), (1, 0)))
    totals, fit = np.append(0, np.cumsum(weights)), np.full(means.shape, np.inf)
    for first in range(len(weights)):
        blocks = (sums[:, first + 1 :] - sums[:, [first]]) / (totals[first + 1 :] - totals[first])
        highest = np.maximum.accumulate(blocks[:, ::-1], axis=1)[:, ::-1]
        fit[:, first:] = np.minimum(fit[:, first:], highest)
    return fit


def ordered_means_test(
    means: Array, errors: Array, rng: Generator, draws: float = 1e12
) -> tuple[float, float]:
    """The statistic and its p-value. Each chi-square's weight in the mixture is simulated.

    Variances that come from a few bootstrap `draws` turn the chi-squares into F's.
    """
    weights = errors**-2
    fit = falling_fit(means[None], weights)[0]
    statistic = float(weights @ (fit - np.average(means, weights=weights)) ** 2)
    null = falling_fit(errors * rng.normal(size=(4000, len(means))), weights)
    steps = np.count_nonzero(np.diff(null, axis=1), axis=1)
    mixture = np.bincount(steps, minlength=len(means))[1:] / len(steps)
    freedom = np.arange(1, len(means))
    tail = float(mixture @ fdtrc(freedom, draws - 1, statistic / freedom))
    return statistic, tail if np.ptp(fit) else 1.0


@dataclass(frozen=True)
class HaileHongShum:
    """Tests for common values: do pseudo-values fall as rivals are added?"""

    bandwidth: float = option(2.0, "multiple of the rule-of-thumb bandwidth", (0.1, 10))
    trim: float = option(0.1, "share of bids that each mean leaves out at either end", (0.01, 0.45))
    draws: int = option(100, "bootstrap samples of auctions for the means' variances", (10, inf))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        diagonal = Diagonal.of(sample, self.bandwidth)
        bids = diagonal.bids
        if len(bids.groups) < 2:
            raise DataError("the test needs auctions with different numbers of bidders")

        def trimmed_means(rows: Array) -> dict[str, float]:
            means = {}
            for bidders, own in by_bidders(bids, rows):
                values, cut = bids.capped[own] + diagonal.invert(own)[0], int(self.trim * len(own))
                means[f"mean_with_{bidders}_bidders"] = float(values[cut : len(own) - cut].mean())
            return means

        found = bootstrap_rows(trimmed_means, bids.auction, self.draws, rng)
        if not found.std_errors:
            raise DataError("too few bids are close to the best bid against them")
        means, errors = (np.array(list(part.values())) for part in (found.values, found.std_errors))
        statistic, p_value = ordered_means_test(means, errors, rng, self.draws)
        statistics = {name: bids.setting.sign * mean for name, mean in found.values.items()}
        return Estimate(
            p_values={"common_values": p_value},
            notes=bids.preparation.notes + found.notes + (BORDERLINE,) * (0.02 < p_value < 0.05),
            statistics=statistics | {"chi_bar_squared": statistic},
        )
