"""Maximum likelihood under an assumed order of moves (Berry 1992; Ellickson and Misra 2011).

Of several equilibria, the one that favours the earliest firm is played, as it would be if firms
entered in turn. That is efficient if the order is right, and inconsistent if it is not.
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
class OrderedMLE:
    """Maximum likelihood under an assumed order of moves."""

    order: tuple[str | int, ...] = option(
        (), "firms' labels from the first mover; those left out follow in sorted order", (-inf, inf)
    )

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return fit_in_order(EntryMarkets.of(sample), self.order, or_reversed=False)
