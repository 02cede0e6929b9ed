"""Values are recorded on a grid of `level` standard deviations; a positive one never as zero."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Role
from iolab.dgp.flaws.base import Column, is_measured


@dataclass(frozen=True)
class Rounded:
    loses_rows: ClassVar[bool] = False
    most: ClassVar[float] = np.inf

    def suits(self, role: Role) -> bool:
        return is_measured(role)

    def __call__(self, column: Column, level: float, rng: Generator) -> Array:
        if not (step := level * column.values.std()):
            return column.values
        steps = np.round(column.values / step)
        return step * (np.maximum(steps, 1) if column.positive else steps)
