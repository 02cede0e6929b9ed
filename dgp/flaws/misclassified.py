"""With probability `level`, a discrete value is recorded as another that occurs in the sample.

An ordered value becomes a neighbour. Where each set of rows holds exactly one 1, as a choice
among alternatives does, that 1 moves to another row of its set.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Role
from iolab.dgp.flaws.base import Column, is_measured


@dataclass(frozen=True)
class Misclassified:
    loses_rows: ClassVar[bool] = False
    most: ClassVar[float] = 1.0

    def suits(self, role: Role) -> bool:
        return not (is_measured(role) or role.exact)

    def __call__(self, column: Column, level: float, rng: Generator) -> Array:
        values, (hit, pick) = column.values, rng.random((2, len(column.values)))
        if column.role.kind == "binary" and _is_choice(column):
            return _other_choice(column, hit < level, pick)
        levels = (
            np.array([0, 1], values.dtype) if column.role.kind == "binary" else np.unique(values)
        )
        at, last = np.searchsorted(levels, values), len(levels) - 1
        if column.role.kind == "label":
            other = (at + 1 + (pick * last).astype(int)) % len(levels)
        else:
            other = at + np.where((at == last) | (at > 0) & (pick < 0.5), -1, 1)
        return np.where(hit < level, levels[other], values)


def _is_choice(column: Column) -> bool:
    sizes = np.bincount(column.sets)
    return sizes.max() > 1 and bool((np.bincount(column.sets, column.values) == (sizes > 0)).all())


def _other_choice(column: Column, hit: Array, pick: Array) -> Array:
    chosen = column.values == 1
    wrong = np.bincount(column.sets, hit & chosen)[column.sets] > 0
    score = np.where(chosen, -1, pick)
    highest = np.full(column.sets.max() + 1, -np.inf)
    np.maximum.at(highest, column.sets, score)
    return np.where(wrong, score == highest[column.sets], chosen).astype(column.values.dtype)
