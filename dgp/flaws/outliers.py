"""A share `level` of the values is moved up or down by 5 to 10 standard deviations."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Role
from iolab.dgp.flaws.base import Column, is_measured


@dataclass(frozen=True)
class Outliers:
    loses_rows: ClassVar[bool] = False
    most: ClassVar[float] = 1.0

    def suits(self, role: Role) -> bool:
        return is_measured(role)

    def __call__(self, column: Column, level: float, rng: Generator) -> Array:
        hit, side, size = rng.random((3, len(column.values)))
        move = np.where(side < 0.5, -1, 1) * (5 + 5 * size) * column.values.std()
        return column.values + np.where(hit < level, move, 0)
