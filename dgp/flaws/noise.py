"""Classical measurement error, whose variance is `level` times the column's own.

A positive column is multiplied by a log-normal error with mean one. That adds the same variance,
and is uncorrelated with the value, so a regression on either is attenuated by 1 / (1 + level).
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Role
from iolab.dgp.flaws.base import Column, is_measured


@dataclass(frozen=True)
class Noise:
    loses_rows: ClassVar[bool] = False
    most: ClassVar[float] = np.inf

    def suits(self, role: Role) -> bool:
        return is_measured(role)

    def __call__(self, column: Column, level: float, rng: Generator) -> Array:
        values, draws = column.values, rng.standard_normal(len(column.values))
        if not column.positive:
            return values + np.sqrt(level * values.var()) * draws
        spread = np.log1p(level * values.var() / (np.mean(values**2) or 1))
        return values * np.exp(np.sqrt(spread) * draws - spread / 2)
