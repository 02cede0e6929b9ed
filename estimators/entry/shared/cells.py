"""Cells of like markets and their outcome frequencies: the first stage of the bounds."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.estimators.entry.shared.markets import EntryMarkets, group_rows

FEWEST = 20
"""A cell has at least this many markets, so that its frequencies are roughly normal."""


def partition(x: Array, weights: Array, most: int) -> list[Array]:
    """Split rows into at most `most` cells, each time at the mean of the widest column."""

    def best_split(rows: Array) -> tuple[float, Array, Array]:
        centered = x[rows] - np.average(x[rows], axis=0, weights=weights[rows])
        above = centered > 1e-9
        sizes = weights[rows] @ above
        allowed = np.minimum(sizes, weights[rows].sum() - sizes) >= FEWEST
        spreads = np.round(weights[rows] @ centered**2, 6) * allowed
        return spreads.max(), rows, above[:, spreads.argmax()]

    cells = [best_split(np.arange(len(x)))]
    while len(cells) < most and max(cell[0] for cell in cells) > 0:
        _, rows, above = cells.pop(int(np.argmax([cell[0] for cell in cells])))
        cells += [best_split(rows[~above]), best_split(rows[above])]
    return [rows for _, rows, _ in cells]


@dataclass(frozen=True)
class Cells:
    """`kinds` holds one market for each distinct set of covariates, sorted by cell."""

    kinds: EntryMarkets
    cell: Array  # each kind's cell
    share: Array  # each kind's share of its cell's markets
    rows: list[slice]  # each cell's kinds
    counts: Array  # (cells, outcomes)

    @classmethod
    def of(cls, markets: EntryMarkets, most: int) -> "Cells":
        if len(markets.active) < FEWEST:
            raise DataError(f"bounds need at least {FEWEST} markets, not {len(markets.active)}")
        kind, first = group_rows(markets.design, markets.present)
        weights = np.bincount(kind)
        x = np.hstack([markets.design[first].reshape(len(first), -1), markets.present[first]])
        members = partition(x, weights, most)
        sizes, order = [len(rows) for rows in members], np.concatenate(members)
        cell = np.repeat(np.arange(len(members)), sizes)
        outcome = markets.active.astype(int) @ 2 ** np.arange(len(markets.firms))[::-1]
        counts = np.zeros((len(members), 2 ** len(markets.firms)))
        np.add.at(counts, (cell[np.argsort(order)][kind], outcome), 1)
        rows = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]
        share = weights[order] / counts.sum(axis=1)[cell]
        return cls(markets.take(first[order]), cell, share, rows, counts)

    def average(self, values: Array) -> Array:
        """Means over each cell's markets, from (..., kinds)."""
        return np.add.reduceat(values * self.share, [rows.start for rows in self.rows], axis=-1)

    def means(self, weights: Array, counts: Array) -> tuple[Array, Array]:
        """The sample b'P, as (..., inequalities, cells), and its standard error.

        Two markets are added at each extreme of b (Agresti and Coull 1998), so that an outcome
        that a cell happens to lack does not seem to be known exactly.
        """
        counts, sizes = np.swapaxes(counts, -1, -2), self.counts.sum(axis=1)
        extremes = np.column_stack([weights.min(axis=1), weights.max(axis=1)])
        first, second = (
            (weights**k @ counts + 2 * (extremes**k).sum(axis=1, keepdims=True)) / (sizes + 4)
            for k in (1, 2)
        )
        return weights @ counts / sizes, np.sqrt((second - first**2) / sizes)

    def resample(self, draws: int, rng: Generator) -> Array:
        """Bootstrap counts, (draws, cells, outcomes)."""
        sizes = self.counts.sum(axis=1)
        shape = (draws, len(sizes))
        return rng.multinomial(sizes.astype(int), self.counts / sizes[:, None], size=shape)
