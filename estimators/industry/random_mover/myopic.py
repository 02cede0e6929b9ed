"""The random-mover likelihood for firms that weigh a sunk cost against one period's profit.

An action first changes profit in the next period, so that is how far these firms look; at a
discount factor of zero profit would drop out, and with it the scale of every cost.
"""

from dataclasses import dataclass

from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.estimators.base import Estimate
from iolab.estimators.industry.random_mover.shared.history import read_history
from iolab.estimators.industry.random_mover.shared.likelihood import estimate


@dataclass(frozen=True)
class Myopic:
    """Maximum likelihood for firms that value a move by the next period's profit alone."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return estimate(read_history(sample), myopic=True)
