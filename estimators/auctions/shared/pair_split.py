"""Split Y_ij = C_i + E_ij by the sieve likelihood of pairs, where Y is itself an estimate.

    P(Y in cell a, Y' in cell b) = sum over c of f_C(c) P(a | c) P(b | c)

Each log density is a penalised cubic spline, as in `sieve_split`. But that likelihood would take
the errors of kernel pseudo-values for the shape of the parts, so this one differs in two ways:

- The lowest and the highest n^-1/3 of Y each share one open cell: only their rank counts.
- The errors ripple the density of Y by up to (n h^4)^-1/2, for a bandwidth h of order n^-1/6,
  which is worth n^2/3 of log-likelihood. So the knots close up like h, and the penalty grows like
  n^2/3, where the marginal likelihood would relax it to fit the ripples.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.numerics.logit import logit
from iolab.estimators.auctions.shared.kotlarski import Component
from iolab.estimators.auctions.shared.sieve_split import by_auction, moments
from iolab.estimators.auctions.shared.splines import (
    cubic_basis,
    differences,
    penalised_maximum,
)

_MOST_CELLS = 150


@dataclass(frozen=True)
class PairTable:
    """Cells of Y, and the points of E and of C with their splines, all one `step` apart."""

    step: float
    cells: Array  # their centres
    points: tuple[Array, Array]
    bases: tuple[Array, Array]
    normal: Array  # the coefficients of normal parts with the sample's variances

    @classmethod
    def of(cls, draws: Array, copies: Array) -> "PairTable":
        (mean, variance, share), tail = moments(draws, copies), draws.size ** (-1 / 3)
        low, high = np.quantile(draws, [tail, 1 - tail])
        apart = 4 * draws.size ** (-1 / 6)  # knots, in standard deviations
        own_sd, common_sd = np.sqrt(variance * np.array([1 - share, max(share, 0.04)]))
        step = max(own_sd * apart / 5, (high - low) / _MOST_CELLS)

        def lattice(first: float, last: float) -> Array:
            return step * np.arange(np.floor(first / step), np.ceil(last / step) + 1)

        cells, reach = lattice(low - mean, high - mean), 5 * max(own_sd, step)
        points = (
            lattice(-reach, reach),
            lattice(*cells[[0, -1]] + common_sd * np.array([-2.5, 2.5])),
        )
        spacings = max(apart * own_sd, 2 * step), max(apart * common_sd, 2 * step)
        (one, own_knots), (other, common_knots) = map(cubic_basis, points, spacings)
        normal = -(np.append(own_knots / own_sd, common_knots / common_sd) ** 2) / 2
        return cls(step, mean + cells, (points[0], mean + points[1]), (one, other), normal)

    @cached_property
    def parts(self) -> tuple[slice, slice]:
        """The coefficients of E and of C."""
        return slice(0, size := self.bases[0].shape[1]), slice(size, None)

    @cached_property
    def spans(self) -> Array:
        """(points of C, cells + 1): how many points of E leave Y below each edge of the cells."""
        gaps = self.cells[1:] - self.step / 2 - self.points[1][:, None]
        edges = np.pad(gaps, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        return np.searchsorted(self.points[0], edges)

    @cached_property
    def upper(self) -> tuple[Array, ...]:
        return np.triu_indices(len(self.cells))

    def counts(self, draws: Array, copies: Array) -> Array:
        """Pairs of rising draws by cell, weighted so that each draw counts once in all."""
        size, bidders = len(self.cells), draws.shape[1]
        cell = np.clip(np.rint((draws - self.cells[0]) / self.step), 0, size - 1).astype(int)
        table = np.zeros(size * size)
        for lower, higher in combinations(cell.T, 2):
            table += np.bincount(lower * size + higher, copies, size * size)
        return table.reshape(size, size)[self.upper] / (bidders - 1)

    def chances(self, theta: Array) -> list[Array]:
        return [logit(b @ theta[part])[0] for b, part in zip(self.bases, self.parts, strict=True)]

    def objective(self, counts: Array, theta: Array) -> tuple[float, Array, Array]:
        """Minus the log-likelihood, its gradient and the information, with E's mean held at 0."""
        own, common = self.chances(theta)
        by_own, by_common = (
            (basis - chance @ basis).T * chance
            for basis, chance in zip(self.bases, (own, common), strict=True)
        )
        below = np.pad(np.vstack([own, by_own]).cumsum(axis=1), ((0, 0), (1, 0)))
        given = np.diff(below[:, self.spans], axis=2)  # P(cell | c), and then its derivatives
        halves = given[0].T * common @ given
        rows, columns = self.upper
        slopes = np.vstack(
            [
                halves[1:, rows, columns] + halves[1:, columns, rows],
                (given[0].T * by_common[:, None] @ given[0])[:, rows, columns],
            ]
        )
        total, orders = counts.sum(), 2.0 - (rows == columns)
        fitted = halves[0, rows, columns] + 1e-13
        # Moving E up and C down changes nothing, so a penalty on E's mean picks one location.
        pulls = self.points[0] / self.step * np.sqrt(total) / 5
        shift, tilt = own @ pulls, np.append(by_own @ pulls, np.zeros(len(by_common)))
        weights = total * orders / fitted
        return (
            shift**2 / 2 - counts @ np.log(fitted),
            shift * tilt - slopes @ (counts / fitted),
            slopes * weights @ slopes.T + np.outer(tilt, tilt),
        )

    def maximise(self, counts: Array, penalty: Array, start: Array) -> tuple[Array, Array]:
        return penalised_maximum(partial(self.objective, counts), penalty, self.normal, start)


@dataclass(frozen=True)
class PairSplit:
    """A fit. Calling it splits a resample, with the same cells and penalty."""

    bidders: int
    table: PairTable
    penalty: Array
    theta: Array

    @classmethod
    def of(cls, y: Array, auction: Array, bidders: int) -> "PairSplit":
        draws, copies = by_auction(y, auction, bidders)
        table = PairTable.of(draws, copies)
        size, counts = len(table.normal), table.counts(draws, copies)
        bends, roughness = (sum(differences(size, table.parts, order)) for order in (2, 3))
        # The faint terms fix each spline's level, and keep the tails that no cell sees finite.
        penalty = max(10, draws.size ** (2 / 3) / 150) * roughness
        penalty = penalty + 1e-3 * bends + 1e-8 * np.eye(size)
        return cls(bidders, table, penalty, table.maximise(counts, penalty, table.normal)[0])

    def __call__(self, y: Array, auction: Array) -> tuple[Component, Component, float]:
        """C, E, and C's share of the variance. An auction's rows may all be repeated."""
        (draws, copies), table = by_auction(y, auction, self.bidders), self.table
        theta = table.maximise(table.counts(draws, copies), self.penalty, self.theta)[0]
        own, common = (
            Component(points, np.maximum(chance, 1e-14) / table.step)
            for points, chance in zip(table.points, table.chances(theta), strict=True)
        )
        return common, own, moments(draws, copies)[2]
