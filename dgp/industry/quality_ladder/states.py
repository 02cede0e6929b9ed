"""Market structures as sorted tuples: who holds which rung does not matter.

A slot is empty (0) or holds a firm on rung 1, ..., L. The tuple w_0 <= w_1 <= ... has the number
sum_i C(w_i + i, i + 1), so a structure comes after every one that it dominates. A firm's state,
or *cell*, is (its rivals' structure, its own rung): tables are (rival structures, L + 1).
"""

from dataclasses import dataclass
from functools import lru_cache
from math import comb

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory


@dataclass(frozen=True)
class LadderStates:
    structures: Array  # (structures, slots)
    rivals: Array  # (rival structures, slots - 1)
    joined: Array  # row offsets[k] + s, column w: structure s of k slots, once rung w joins it
    offsets: Array  # (slots + 1,)
    without: Array  # (rival structures, slots - 1): the structure left when one rival is removed
    facing: Array  # (structures, L + 1): the rivals of a slot on that rung; 0 where there is none

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rivals), self.joined.shape[1]

    def number(self, rungs: Array) -> Array:
        """The number of each row's structure; the row may be in any order."""
        found = np.zeros(len(rungs), dtype=np.int64)
        for offset, column in zip(self.offsets, rungs.T, strict=False):
            found = self.joined[offset + found, column]
        return found

    def cells(self, rungs: Array) -> Array:
        """Each slot's place in a flattened table, for markets (rows, slots)."""
        return self.facing[self.number(rungs)[:, None], rungs] * self.shape[1] + rungs

    def rivals_cells(self, cells: Array) -> Array:
        """(cells, slots - 1): the same market as each rival sees it."""
        rivals, own = np.divmod(cells, self.shape[1])
        structure = self.joined[self.offsets[-2] + rivals, own]
        rungs = self.rivals[rivals]
        return self.facing[structure[:, None], rungs] * self.shape[1] + rungs


def count_cells(slots: int, rungs: int) -> int:
    return comb(slots - 1 + rungs, rungs) * (rungs + 1)


@lru_cache(maxsize=4)
def sorted_states(slots: int, rungs: int) -> LadderStates:
    size = min(count_cells(slots, rungs), 10**200)
    require_memory(40.0 * slots * size, f"the states of {slots} firms on {rungs} rungs")
    worth = np.array([[comb(w + i, i + 1) for w in range(rungs + 1)] for i in range(slots)])

    def number(ascending: Array) -> Array:
        return worth[np.arange(ascending.shape[1]), ascending].sum(axis=1)

    tuples, joined = [np.zeros((1, 0), dtype=np.int64)], []
    for k in range(slots):
        larger = np.empty((comb(k + 1 + rungs, rungs), k + 1), dtype=np.int64)
        table = np.empty((len(tuples[k]), rungs + 1), dtype=np.int64)
        for rung in range(rungs + 1):
            grown = np.sort(np.column_stack([tuples[k], np.full(len(table), rung)]), axis=1)
            table[:, rung] = number(grown)
            larger[table[:, rung]] = grown
        tuples.append(larger)
        joined.append(table)
    rivals = tuples[-2]
    without = np.empty_like(rivals)
    for j in range(slots - 1):
        without[:, j] = number(np.delete(rivals, j, axis=1))
    facing = np.zeros((len(tuples[-1]), rungs + 1), dtype=np.int64)
    facing[joined[-1], np.arange(rungs + 1)] = np.arange(len(rivals))[:, None]
    offsets = np.cumsum([0, *map(len, joined)])
    return LadderStates(tuples[-1], rivals, np.concatenate(joined), offsets, without, facing)
