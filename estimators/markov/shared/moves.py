"""How declared states move, estimated by the frequency of each move.

Each row of a state's `MoveTable` is a multinomial of its own, and phi lists the shares that are
neither zero nor one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.moves import MoveTable
from iolab.dgp.markov.play import Play

STEP = 1e-5


@dataclass(frozen=True, eq=False)
class EstimatedMoves:
    """A `FirstStep`. `tables` replace the model's, and `departures` count the moves behind each
    row of those that were estimated."""

    model: DynamicModel
    tables: Mapping[str, MoveTable]
    departures: Mapping[str, Array]
    log_likelihood: float = 0.0
    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: DynamicModel, counts: Mapping[str, Array]) -> "EstimatedMoves":
        """From each state's counts (rows, next values). A row never seen is taken to stay."""
        tables, total = {}, 0.0
        for name, moves in counts.items():
            table, departures = model.tables[name], moves.sum(axis=1, keepdims=True)
            staying = np.arange(moves.shape[1]) == table.today[:, None]
            shares = np.where(departures > 0, moves / np.maximum(departures, 1), staying)
            tables[name], total = table.with_matrix(shares), total + xlogy(moves, shares).sum()
        return cls(model, tables, {name: each.sum(axis=1) for name, each in counts.items()}, total)

    @cached_property
    def free(self) -> list[tuple[str, int, int]]:
        """The state, row and move of each entry of phi."""
        chances = {name: self.tables[name].chances for name in self.departures}
        return [
            (name, row, move)
            for name, each in chances.items()
            for row, move in np.argwhere((each > 0) & (each < 1)).tolist()
        ]

    @cached_property
    def estimates(self) -> Array:
        return np.array([self.tables[name].chances[row, move] for name, row, move in self.free])

    @cached_property
    def covariance(self) -> Array:
        require_memory(32.0 * len(self.free) ** 2, f"{len(self.free):,} estimated moves")
        rows = np.cumsum(
            [0, *(a[:2] != b[:2] for a, b in zip(self.free, self.free[1:], strict=False))]
        )
        sizes = np.array([self.departures[name][row] for name, row, _ in self.free])
        shares, together = self.estimates, (rows[:, None] == rows)[: len(sizes), : len(sizes)]
        return (np.diag(shares) - together * np.outer(shares, shares)) / sizes

    def tilted(self, entry: int) -> dict[str, MoveTable]:
        """The tables, with `STEP` of one row's probability given to one move."""
        name, row, move = self.free[entry]
        chances = self.tables[name].chances.copy()
        chances[row] *= 1 - STEP
        chances[row, move] += STEP
        return {**self.tables, name: replace(self.tables[name], chances=chances)}

    def shifts(self, play: Play, values: Array) -> Array:
        """By differences, which are all but exact: an expectation is a polynomial in phi."""
        require_memory(
            64.0 * play.policy.size * len(self.free), f"{len(self.free):,} estimated moves"
        )
        column, shifts = (
            values[:, None] - values.mean(),
            np.empty((*play.policy.shape, len(self.free))),
        )
        before = play.expect(column)
        for entry in range(len(self.free)):
            after = self.model.game(None, self.tilted(entry)).play(play.policy).expect(column)
            shifts[:, :, entry] = (after - before)[:, :, 0] / STEP
        return shifts
