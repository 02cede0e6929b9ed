"""Firms that look one period ahead: `euler`, with next period's profit in place of its value.

A rung, or a place in the market, pays for many periods. Counting one of them understates what
firms would give for it, and so every cost.
"""

from dataclasses import dataclass
from typing import ClassVar

from iolab.estimators.industry.quality_ladder.euler import Euler


@dataclass(frozen=True)
class Myopic(Euler):
    """The first-order condition of firms that look only one period ahead."""

    foresight: ClassVar[float] = 0.0
