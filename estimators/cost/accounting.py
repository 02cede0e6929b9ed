"""Take the average cost in a firm's accounts for its marginal cost (Bain 1951).

That is right only with constant marginal cost and no overhead (Fisher and McGowan 1983).
"""

from dataclasses import dataclass

from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.estimators.base import Estimate
from iolab.estimators.cost.shared.marginal_cost import OligopolyMarkets


@dataclass(frozen=True)
class Accounting:
    """Average cost in the accounts, taken for marginal cost."""

    honours = ("weights", "cluster")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return OligopolyMarkets.of(sample).estimate(
            sample.values("cost") / sample.values("quantity")
        )
