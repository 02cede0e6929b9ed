"""Bresnahan and Reiss (1990): the likelihood of the number of entrants.

    P(at least N firms) = P(at least N firms can each bear N - 1 rivals)

Every pure equilibrium has the same number, so no selection rule is needed. The price is the
information in who entered.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.entry.shared.complete import fit_complete
from iolab.estimators.entry.shared.markets import EntryMarkets


def _at_least(chances: Array, count: Array) -> Array:
    """The chance that `count` or more of independent events (firms, ..., markets) occur."""
    tail = np.zeros((len(chances) + 2, *chances.shape[1:]))
    tail[0] = 1.0
    for j, chance in enumerate(chances):
        tail[1 : j + 2] += chance * (tail[: j + 1] - tail[1 : j + 2])
    return tail[count, :, np.arange(len(count))].T


def count_chance(p: Array, q: Array, active: Array) -> Array:
    count = active.sum(axis=0)
    return _at_least(p, count) - _at_least(q, count + 1)


@dataclass(frozen=True)
class CountMLE:
    """Maximum likelihood of the number of entrants, which needs no selection rule."""

    honours = ("weights", "cluster")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = EntryMarkets.of(sample)
        shifters = markets.design[:, :, len(markets.firms) :]
        if markets.names[0].startswith("intercept_") and (shifters == shifters[:, :1]).all():
            raise DataError(
                "counts cannot tell the firms' intercepts apart, since no column differs between "
                "firms: add 'constant' to columns.x for one common intercept"
            )
        return fit_complete([count_chance], markets)
