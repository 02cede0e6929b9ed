"""A share `level` of the rows is lost at random; rows that go together are lost together."""

from dataclasses import dataclass
from typing import ClassVar

from numpy.random import Generator

from iolab.dgp.base import Array, Role
from iolab.dgp.flaws.base import Column


@dataclass(frozen=True)
class Missing:
    loses_rows: ClassVar[bool] = True
    most: ClassVar[float] = 0.99

    def suits(self, role: Role) -> bool:
        return True

    def __call__(self, column: Column, level: float, rng: Generator) -> Array:
        return rng.random(column.sets.max() + 1)[column.sets] >= level
