"""The first-order condition of a symmetric first-price auction, and its sampling error.

    v = b + tolerance (G(b) + odds) / ((N - 1) g(b))

G and g describe the bids made in auctions with N potential bidders. `odds` is F(r) / (1 - F(r))
under a binding reserve r, and `tolerance` is one less the relative risk aversion. At r the
density of bids is unbounded, so the kernel is applied to t = sqrt(b - r) (Guerre, Perrigne and
Vuong 2000). The influence functions carry the first step into the second, as in Ma, Marmer and
Shneyerov (2019).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import exprel

from iolab.dgp.base import Array
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.distribution import (
    Distribution,
    Influence,
    describe,
    smoothing,
)
from iolab.estimators.auctions.shared.inference import Targets
from iolab.estimators.core.kernel import (
    Support,
    boundary_factors,
    density,
    kernel_sum,
    kernel_weights,
)

LEAST_BIDS = 30  # for a kernel density


@dataclass(frozen=True)
class BidDensity:
    """G and g at each bid of one number of bidders. Arrays follow the rising bids."""

    bidders: int
    rows: slice
    points: Array  # t, or b if no reserve binds
    stretch: Array  # db / dt
    tame: Array
    bandwidth: float
    support: Support
    cdf: Array
    density: Array  # of t
    trimmed: Array

    @classmethod
    def of(cls, bids: Bids, bidders: int, factor: float, corrected: bool) -> "BidDensity":
        rows = bids.groups[bidders]
        points, tame = bids.bid[rows], ~bids.wild[rows]
        stretch, count = np.ones(len(points)), len(points)
        if bids.reserve is not None:
            points = np.sqrt(points - bids.reserve)
            stretch = 2 * points
        used = points[tame]
        width, ends = smoothing(used, factor), (used[0], used[-1])
        support = ends if corrected else None
        heights = density(used, points, width, np.full(len(used), 1 / count), support)
        margin = 0.0 if corrected else width
        trimmed = (points < ends[0] + margin) | (points > ends[1] - margin) | (heights <= 0)
        starts = np.flatnonzero(np.diff(points, prepend=-np.inf))
        ties = np.diff(starts, append=count)
        cdf = np.repeat(starts + ties / 2, ties) / count  # tied bids share a mid-rank
        heights[heights <= 0] = np.inf
        return cls(bidders, rows, points, stretch, tame, width, support, cdf, heights, trimmed)

    def index(self, rank: float) -> int:
        """The untrimmed bid nearest to a rank."""
        kept = np.flatnonzero(~self.trimmed)
        return int(kept[np.clip(int(rank * len(self.points)) - kept[0], 0, len(kept) - 1)])

    def below(self, index: int) -> Array:
        """Each bid's share of G at the bid of that index."""
        return (self.points <= self.points[index]) / len(self.points)

    def density_error(self, index: Array, weights: Array) -> Array:
        """Each bid's share of the weighted sum of g at the bids of those indices."""
        at, terms = self.points[index], np.zeros(len(self.points))
        if len(at):
            level, tilt, _ = boundary_factors(at, self.bandwidth, self.support)
            near = slice(
                *np.searchsorted(self.points, at[[0, -1]] + [-self.bandwidth, self.bandwidth])
            )
            terms[near] = kernel_sum(at, self.points[near], self.bandwidth, weights * level)
            if tilt.any():
                terms[near] -= kernel_sum(at, self.points[near], self.bandwidth, weights * tilt, 1)
        return terms * self.tame / len(self.points)


@dataclass(frozen=True)
class BidInversion:
    """Pseudo-values, and the `Influence` of each auction on their distribution."""

    bids: Bids
    groups: list[BidDensity]
    hidden: float = 0.0
    tolerance: float = 1.0

    @classmethod
    def of(cls, bids: Bids, factor: float, corrected: bool, hidden: float = 0.0) -> "BidInversion":
        return cls(bids, [BidDensity.of(bids, n, factor, corrected) for n in bids.groups], hidden)

    @property
    def odds(self) -> float:
        return self.hidden / (1 - self.hidden)

    def rate(self, group: BidDensity, index: Array | slice = slice(None)) -> Array:
        """The markdown for each unit of G + odds."""
        return self.tolerance * group.stretch[index] / ((group.bidders - 1) * group.density[index])

    @cached_property
    def values(self) -> Array:
        """Each bid's signed value; -inf or inf where it is trimmed."""
        values = self.bids.bid.copy()
        for group in self.groups:
            own = values[group.rows]
            own += self.rate(group) * (group.cdf + self.odds)
            own[group.trimmed] = np.where(group.cdf[group.trimmed] < 0.5, -np.inf, np.inf)
        return values

    def markdown_error(self, group: BidDensity, index: Array, weights: Array) -> Array:
        """Each bid's share of the weighted sum of the markdowns at those indices."""
        count, pull = len(group.points), weights * self.rate(group, index)
        through_cdf = np.cumsum(np.bincount(index, pull, count)[::-1])[::-1] / count
        pull = pull * (group.cdf[index] + self.odds) / group.density[index]
        return through_cdf - group.density_error(index, pull)

    def total(self, terms: list[Array]) -> Array:
        """Centre each group's terms, and sum them by auction."""
        return self.bids.by_auction(np.concatenate([part - part.mean() for part in terms]))

    def cdf(self, value: float, density: float) -> Array:
        terms, count = [], len(self.values)
        for group in self.groups:
            if group.trimmed.all():
                terms.append(np.zeros(len(group.points)))
                continue
            index = group.index(float(np.mean(self.values[group.rows] <= value)))
            markdown = self.markdown_error(group, np.array([index]), np.ones(1))
            error = (1 - self.hidden) * group.below(index) - density * markdown
            terms.append(error * len(group.points) / count)
        return self.total(terms)

    def density(self, value: float, bandwidth: float, support: Support) -> Array:
        terms, weight, step = [], (1 - self.hidden) / len(self.values), 1e-4 * bandwidth
        for group in self.groups:
            index = np.flatnonzero(abs(self.values[group.rows] - value) < bandwidth)
            near = self.values[group.rows][index] + np.array([[-step], [0], [step]])
            before, direct, after = weight * kernel_weights(near, value, bandwidth, support)
            error = self.markdown_error(group, index, (after - before) / (2 * step))
            error[index] += direct
            terms.append(error)
        return self.total(terms)

    def passed_on(self, ranks: Array, bidders: int) -> Array:
        """The rise in the expected price as the marginal bidder's bid rises by one."""
        logs, power = np.log(ranks), (bidders - 1) / self.tolerance
        low = min(power, bidders)
        return -bidders * ranks**low * logs * exprel(abs(bidders - power) * logs)

    def gain(self, ranks: Array) -> Array:
        """What a higher reserve gains for each bidder at the margin: 1 - F if risk neutral."""
        shares = self.bids.shares(self.hidden).items()
        gains = sum(share * self.passed_on(ranks, n) for n, share in shares)
        return np.asarray(gains / sum(share * n * ranks ** (n - 1) for n, share in shares))

    def revenue(self, values: Distribution, reserve: float, errors: bool) -> tuple[float, Array]:
        """Revenue at the optimal reserve from the bids above it (Li, Perrigne and Vuong 2003).

        Its error holds the reserve's rank fixed, by the envelope theorem.
        """
        rank, shares = float(values.cdf(reserve)), self.bids.shares(self.hidden)
        revenue, passed, terms = 0.0, 0.0, []
        for group in self.groups:
            n, bids = group.bidders, self.bids.capped[group.rows]
            edges = np.linspace(self.hidden, 1, len(bids) + 1)
            marginal = int(np.clip(np.searchsorted(edges, rank) - 1, 0, len(bids) - 1))
            rise = shares[n] * float(self.passed_on(np.array(rank), n))
            paid = bids @ np.diff(np.maximum(edges, rank) ** n)
            revenue += shares[n] * (paid + (self.bids.setting.outside or 0.0) * rank**n)
            revenue, passed = revenue + rise * (reserve - bids[marginal]), passed + rise
            steps = n * edges[1:] ** (n - 1) * (edges[1:] > rank) * np.diff(bids, append=bids[-1])
            error = -shares[n] * (1 - self.hidden) * np.cumsum(steps[::-1])[::-1] / len(bids)
            spread = group.stretch[marginal] / group.density[marginal]
            terms.append(error + rise * spread * group.below(marginal))
        influence = self.total(terms)
        if errors:
            height = values.density(np.array([reserve]), *values.pilot)[0]
            influence -= passed * self.cdf(reserve, height) / height
        return revenue, influence

    def describe(self, values: Distribution, influence: Influence | None) -> Targets:
        setting = self.bids.setting
        found = describe(values, setting, influence, self.gain)
        if "optimal_reserve" in found.values:
            reserve = setting.sign * found.values["optimal_reserve"]
            errors = "optimal_reserve" in found.influence
            revenue, terms = self.revenue(values, reserve, errors)
            found.values["optimal_revenue"] = setting.sign * float(revenue)
            if errors:
                found.influence["optimal_revenue"] = setting.sign * terms
        return found

    def targets(self, factor: float, errors: bool = True, **changes: float) -> Targets:
        """The targets from the pseudo-values, after any change of `hidden` or `tolerance`."""
        model = replace(self, **changes) if changes else self  # type: ignore[arg-type]
        corrected = self.groups[0].support is not None
        values = Distribution.of(model.values, factor, model.hidden, corrected)
        return model.describe(values, model if errors else None)
