"""Split Y_ij = C_i + E_ij by sieve maximum likelihood.

    likelihood of auction i = integral of f_C(c) prod_j f_E(Y_ij - c) dc

Each log density is a penalised cubic spline (`splines`), whose knots close up like n^-1/5, so a
part is as rough as the data show it to be. Unlike a ratio of characteristic functions, this is
not stopped by their zeros, which bounded bids produce.

Bids are bounded, and their density may end abruptly. A spline would round off that end, and the
low density there would pass for very high values. So E's two ends are parameters too.

Y is rounded to a lattice several times finer than the knots, on which the integral is a sum.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numba import njit
from scipy.linalg import block_diag
from scipy.special import expit

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.estimators.auctions.shared.kotlarski import Component
from iolab.estimators.auctions.shared.splines import (
    choose_penalty,
    cubic_basis,
    differences,
    penalised_maximum,
)

_INWARD = np.array([2.0, -2.0])  # the slope of each end's log odds, by step
_PILOT = 5000  # auctions of a large sample, from whose fit the search on all of them starts
_MOST_POINTS = 3000  # of the lattice of E, whose square is held in memory


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def _add_posteriors(
    sites: Array,
    copies: Array,
    logs: Array,
    slopes: Array,
    own: int,
    stride: int,
    scores: Array,
    pairs: Array,
) -> float:
    """The log-likelihood of auctions whose rising `sites` on the lattice are (auctions, bidders).

    `logs` tabulates E's `own` points and then C's, of which each spans `stride` sites. `slopes`
    are its derivatives. `scores` takes each auction's, and `pairs` how often two points are
    expected to meet in one auction, in either order, so that its diagonal is halved.
    """
    auctions, bidders = sites.shape
    total, weights, points = 0.0, np.empty(own), np.empty(bidders + 1, np.uint32)
    visits = np.zeros(len(logs))
    cell = (own + np.arange((len(logs) - own) * stride) // stride).astype(np.uint32)
    for i in range(auctions):
        first = max(sites[i, -1] - own + 1, 0)
        count = min(sites[i, 0] + 1, len(cell)) - first
        places = cell[first : first + count]
        for c in range(count):
            weights[c] = logs[places[c]]
        for j in range(bidders):
            falling = logs[: sites[i, j] - first + 1][::-1]
            for c in range(count):
                weights[c] += falling[c]
        peak, mass, low, high = -np.inf, 0.0, count, 0
        for c in range(count):
            peak = max(peak, weights[c])
        for c in range(count):
            weights[c] = np.exp(weights[c] - peak) if weights[c] > peak - 16 else 0.0
            mass += weights[c]
            low, high = (min(low, c), c + 1) if weights[c] else (low, high)
        total += copies[i] * (peak + np.log(mass))
        for c in range(low, high):
            chance = weights[c] / mass
            points[bidders], often = places[c], copies[i] * chance
            for j in range(bidders):
                points[j] = sites[i, j] - first - c
            for j in range(bidders + 1):
                point = points[j]
                visits[point] += chance
                pairs[point, point] += often / 2
                for k in range(j):
                    pairs[point, points[k]] += often
        for row in range(len(logs)):
            visit, visits[row] = visits[row], 0.0
            if visit > 0:
                for k in range(scores.shape[1]):
                    scores[i, k] += visit * slopes[row, k]
    return total


def by_auction(y: Array, auction: Array, bidders: int) -> tuple[Array, Array]:
    """Rising draws (auctions, bidders), and how often each auction's rows are repeated."""
    counts = np.bincount(auction)
    copies = counts[counts > 0] // bidders
    starts = bidders * (np.cumsum(copies) - copies)
    order = np.lexsort((y, auction))
    return y[order[starts[:, None] + copies[:, None] * np.arange(bidders)]], copies.astype(float)


def moments(draws: Array, copies: Array) -> tuple[float, float, float]:
    """The mean, the variance of Y, and C's share of it."""
    mean = np.average(draws.mean(axis=1), weights=copies)
    variance = np.average(((draws - mean) ** 2).mean(axis=1), weights=copies)
    within = np.average(draws.var(axis=1, ddof=1), weights=copies)
    if not 0 < 1e-12 * variance < within:
        raise DataError(f"the bids in each auction of {draws.shape[1]} bidders are equal")
    return float(mean), float(variance), float(max(1 - within / variance, 1e-4))


@dataclass(frozen=True)
class Lattice:
    """The points of E and of C, with their splines. Site s stands for own[0] + origin + s step."""

    step: float
    origin: float
    stride: int
    points: tuple[Array, Array]
    bases: tuple[Array, Array]
    normal: Array  # the coefficients of normal parts with the sample's variances, then E's ends

    @classmethod
    def of(cls, draws: Array, copies: Array) -> "Lattice":
        (mean, variance, share), bidders = moments(draws, copies), draws.shape[1]
        means = draws.mean(axis=1) - mean
        own_sd = np.sqrt(variance * (1 - share))
        common_sd = max(np.sqrt(variance * share), own_sd / 5)
        apart = 3 * draws.size**-0.2  # knots, in standard deviations
        gaps = (draws - mean - means[:, None]) * bidders / (bidders - 1)
        low, high = gaps.min() - own_sd, gaps.max() + own_sd
        step = max(own_sd * min(apart / 5, 0.5 / np.sqrt(bidders)), (high - low) / _MOST_POINTS)
        own = step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)
        spacings = max(apart * own_sd, 3 * step), max(apart * common_sd, 3 * step)
        stride = max(int(spacings[1] / step / 8), 1)
        origin, end = means.min() - own_sd, means.max() + own_sd
        cells = np.arange(np.ceil((end - origin) / step / stride) + 1)
        points = own, origin + step * (stride * cells + (stride - 1) / 2)
        (one, own_knots), (other, common_knots) = map(cubic_basis, points, spacings)
        normal = -(np.append(own_knots / own_sd, common_knots / common_sd) ** 2) / 2
        ends = np.array([gaps.min(), gaps.max()])
        normal = np.append(normal, ends / step)
        return cls(step, mean + origin, stride, (own, mean + points[1]), (one, other), normal)

    @cached_property
    def basis(self) -> Array:
        return np.pad(block_diag(*self.bases), ((0, 0), (0, 2)))

    @cached_property
    def parts(self) -> tuple[slice, slice]:
        """The coefficients of E and of C."""
        return slice(0, size := self.bases[0].shape[1]), slice(size, -2)

    def sites(self, draws: Array) -> Array:
        """A resample's pseudo-values may stray from the lattice, and are then held at its edge."""
        own, common = len(self.points[0]), len(self.points[1]) * self.stride
        sites = np.rint((draws - self.origin - self.points[0][0]) / self.step).astype(np.int64)
        sites = np.clip(sites, 0, own + common - 2)
        return np.minimum(sites, sites[:, :1] + own - 1)

    def inside(self, theta: Array) -> Array:
        """The log odds (points, 2) that E's points lie within each end, which is a step wide."""
        return _INWARD * (self.points[0][:, None] / self.step - theta[-2:])

    def log_chances(self, theta: Array) -> list[Array]:
        logs = [basis @ theta[part] for basis, part in zip(self.bases, self.parts, strict=True)]
        logs[0] -= np.logaddexp(0, -self.inside(theta)).sum(axis=1)
        return [each - np.logaddexp.reduce(each) for each in logs]

    def objective(self, sites: Array, copies: Array, theta: Array) -> tuple[float, Array, Array]:
        """Minus the log-likelihood and its derivatives (Louis 1982), with E's mean held at zero."""
        table, own = np.concatenate(self.log_chances(theta)), len(self.points[0])
        slopes, outside = self.basis.copy(), expit(-self.inside(theta))
        slopes[:own, -2:] = -_INWARD * outside
        chances = np.exp(table)
        for part in (slice(own), slice(own, None)):
            slopes[part] -= chances[part] @ slopes[part]
        implied = copies.sum() * chances * np.where(np.arange(len(table)) < own, sites.shape[1], 1)
        scores, pairs = np.zeros((len(sites), len(theta))), np.zeros((len(table),) * 2)
        value = -_add_posteriors(sites, copies, table, slopes, own, self.stride, scores, pairs)
        hessian = (slopes.T * implied) @ slopes + (scores.T * copies) @ scores
        seen = (pairs.sum(axis=0) + pairs.sum(axis=1)) / (sites.shape[1] + 1)
        products = slopes.T @ pairs @ slopes
        hessian -= products + products.T
        hessian[-2:, -2:] += np.diag((seen - implied)[:own] @ (outside - outside**2) * _INWARD**2)
        # Moving E up and C down changes nothing, so a penalty on E's mean picks one location.
        pulls = chances[:own] * self.points[0] / self.step * np.sqrt(sites.size) / 5
        shift, tilt = pulls.sum(), pulls @ slopes[:own]
        return value + shift**2 / 2, shift * tilt - seen @ slopes, hessian + np.outer(tilt, tilt)

    def maximise(
        self, sites: Array, copies: Array, penalty: Array, start: Array
    ) -> tuple[Array, Array]:
        objective = partial(self.objective, sites, copies)
        return penalised_maximum(objective, penalty, self.normal, start)


@dataclass(frozen=True)
class SieveSplit:
    """A fit. Calling it splits a resample, with the same lattice and penalty."""

    bidders: int
    lattice: Lattice
    penalty: Array
    theta: Array

    @classmethod
    def of(cls, y: Array, auction: Array, bidders: int) -> "SieveSplit":
        draws, copies = by_auction(y, auction, bidders)
        lattice = Lattice.of(draws, copies)
        sites, size = lattice.sites(draws), len(lattice.normal)
        # These faint terms fix each spline's level, and keep a part without variance finite.
        faint = 1e-3 * sum(differences(size, lattice.parts, 2)) + 1e-8 * np.eye(size)
        faint[-2:, -2:] += 1e-2 * np.eye(2)  # and an end that the data do not reach
        stages = [
            partial(lattice.maximise, sites[::every].copy(), copies[::every].copy())
            for every in dict.fromkeys([max(len(sites) // _PILOT, 1), 1])
        ]
        return cls(bidders, lattice, *choose_penalty(stages, lattice.parts, faint, lattice.normal))

    def __call__(self, y: Array, auction: Array) -> tuple[Component, Component, float]:
        """C, E, and C's share of the variance. An auction's rows may all be repeated."""
        (draws, copies), lattice = by_auction(y, auction, self.bidders), self.lattice
        theta = lattice.maximise(lattice.sites(draws), copies, self.penalty, self.theta)[0]
        own, common = (
            Component(points, np.maximum(np.exp(log), 1e-14) / (points[1] - points[0]))
            for points, log in zip(lattice.points, lattice.log_chances(theta), strict=True)
        )
        within = np.maximum(expit(lattice.inside(theta)).prod(axis=1), 1e-14)
        return common, replace(own, within=within), moments(draws, copies)[2]
