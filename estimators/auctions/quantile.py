"""Marmer and Shneyerov (2012): the quantiles of values from those of bids, with no pseudo-values.

    Q(a) = q(a) + a / ((N - 1) g(q(a)))
    1 / f(Q(a)) = Q'(a) = N / ((N - 1) g) - a g' / ((N - 1) g^3)

Q is made monotone outwards from the median, and averaged over the numbers of bidders. The
density needs g', which is smoothed at its own rate n^-1/7. Both kernels are boundary-corrected.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.distribution import Distribution, smoothing
from iolab.estimators.auctions.shared.inference import Targets, hidden_share
from iolab.estimators.auctions.shared.inversion import LEAST_BIDS, BidDensity, BidInversion
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import Estimate
from iolab.estimators.core.kernel import Support, density, kernel_weights

RANKS = np.linspace(0.02, 0.98, 193)


@dataclass(frozen=True)
class Slope:
    """Q' for one number of bidders, from g and g' in the kernel's coordinate t."""

    group: BidDensity
    bandwidth: float

    def sides(self, index: Array) -> Array:
        """The points between which g' is a difference quotient."""
        tame, steps = self.group.points[self.group.tame], np.array([[-0.05], [0.05]])
        return np.clip(self.group.points[index] + self.bandwidth * steps, tame[0], tame[-1])

    def at(self, index: Array, inversion: BidInversion) -> tuple[Array, Array, Array]:
        """Q' at the bids of those indices, and its derivatives in g and in g'."""
        group, sides = self.group, self.sides(index)
        tame = group.points[group.tame]
        weights = np.full(len(tame), 1 / len(group.points))
        left, right = (density(tame, t, self.bandwidth, weights, group.support) for t in sides)
        g, tilt = group.density[index], (right - left) / (sides[1] - sides[0])
        lever = (group.cdf[index] + inversion.odds) / (group.bidders - 1)
        first = group.stretch[index] * group.bidders / (group.bidders - 1) / g
        second = 2 * (inversion.bids.reserve is not None) * lever / g**2
        third = -lever * group.stretch[index] / g**3
        return first + second + third * tilt, -(first + 2 * second + 3 * third * tilt) / g, third


@dataclass(frozen=True)
class QuantileFunction(Distribution):
    """Q on a grid of ranks. Its density is 1 / Q', whatever smoothing is asked for."""

    inversion: BidInversion
    slopes: list[Slope]

    def indices(self, values: Array, group: BidDensity) -> Array:
        hidden, kept = self.inversion.hidden, np.flatnonzero(~group.trimmed)
        ranks = (self.cdf(values) - hidden) / (1 - hidden)
        return np.clip((ranks * len(group.points)).astype(int), kept[0], kept[-1])

    def density(self, values: Array, bandwidth: float, support: Support) -> Array:
        slope = np.zeros(len(values))
        for each in self.slopes:
            own = each.at(self.indices(values, each.group), self.inversion)[0]
            slope += own * len(each.group.points) / len(self.inversion.values)
        return (1 - self.inversion.hidden) / np.where(slope > 0, slope, np.nan)


@dataclass(frozen=True)
class QuantileInfluence:
    values: QuantileFunction

    def cdf(self, value: float, density: float) -> Array:
        return self.values.inversion.cdf(value, density)

    def density(self, value: float, bandwidth: float, support: Support) -> Array:
        inversion, at, terms = self.values.inversion, np.array([value]), []
        for each in self.values.slopes:
            group = each.group
            index = self.values.indices(at, group)
            _, by_level, by_tilt = each.at(index, inversion)
            sides = each.sides(index)[:, 0]
            left, right = (
                kernel_weights(group.points, t, each.bandwidth, group.support) for t in sides
            )
            error = by_tilt * group.tame * (right - left) / (sides[1] - sides[0])
            terms.append(error + len(group.points) * group.density_error(index, by_level))
        height = self.values.density(at, bandwidth, support)[0]
        scale = -(height**2) / (1 - inversion.hidden) / len(inversion.values)
        return scale * inversion.total(terms)


def quantile_function(inversion: BidInversion, factor: float) -> QuantileFunction:
    points, middle, slopes = np.zeros(len(RANKS)), len(RANKS) // 2, []
    for group in inversion.groups:
        kept = ~group.trimmed
        own = np.interp(RANKS, group.cdf[kept], inversion.values[group.rows][kept])
        own[middle:] = np.maximum.accumulate(own[middle:])
        own[middle::-1] = np.minimum.accumulate(own[middle::-1])
        points += own * len(group.points) / len(inversion.values)
        slopes.append(Slope(group, smoothing(group.points[group.tame], factor, 1 / 7)))
    mass = 1 - inversion.hidden
    weights = np.full(len(RANKS), mass * (RANKS[1] - RANKS[0]))
    ranks = inversion.hidden + mass * RANKS
    return QuantileFunction(points, weights, ranks, np.nan, None, inversion, slopes)


@dataclass(frozen=True)
class Quantile:
    """The quantiles of values, straight from those of first-price bids."""

    bandwidth: float = option(2.0, "multiple of the rule-of-thumb bandwidth", (0.1, 10))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        bids = Bids.of(sample, least=LEAST_BIDS)
        hidden, hidden_error = hidden_share(bids)
        inversion = BidInversion.of(bids, self.bandwidth, True, hidden)

        def targets(share: float, errors: bool = False) -> Targets:
            model = replace(inversion, hidden=share)
            values = quantile_function(model, self.bandwidth)
            return model.describe(values, QuantileInfluence(values) if errors else None)

        found = targets(hidden, errors=True)
        found = found.allowing_for(lambda share: targets(share).values, hidden, hidden_error)
        return report(bids, found.estimate(), inversion.values)
