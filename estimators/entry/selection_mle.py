"""Bjorn and Vuong (1984), Kooreman (1994): the selection probability is one more parameter.

    P(y) = s P(y | ties go to the first firm) + (1 - s) P(y | ties go to the last)

`selection_probability` s is the same in all markets and unrelated to the shocks.
"""

from dataclasses import dataclass
from math import inf

from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.entry.shared.complete import fit_in_order
from iolab.estimators.entry.shared.markets import EntryMarkets


@dataclass(frozen=True)
class SelectionMLE:
    """Maximum likelihood that mixes an order of moves with its reverse."""

    order: tuple[str | int, ...] = option(
        (), "firms' labels from the first mover; those left out follow in sorted order", (-inf, inf)
    )

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return fit_in_order(EntryMarkets.of(sample), self.order, or_reversed=True)
