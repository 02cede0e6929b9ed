"""The share `level` of rows at the bottom of a column is lost, as under a census threshold.

Rows that go together are ranked by their mean. A blank ranks lowest, and ties fall at random.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Role
from iolab.dgp.flaws.base import Column


@dataclass(frozen=True)
class Truncated:
    loses_rows: ClassVar[bool] = True
    most: ClassVar[float] = 0.99

    def suits(self, role: Role) -> bool:
        return role.kind in ("number", "integer")

    def __call__(self, column: Column, level: float, rng: Generator) -> Array:
        sizes = np.bincount(column.sets)
        totals = np.bincount(column.sets, np.nan_to_num(column.values, nan=-np.inf, neginf=-np.inf))
        order = np.lexsort((rng.random(len(sizes)), totals / np.maximum(sizes, 1)))
        stays = np.empty(len(sizes), bool)
        stays[order] = np.cumsum(sizes[order]) > level * sizes.sum() + 1e-9
        return stays[column.sets]
