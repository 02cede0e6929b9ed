"""The recall test of De los Santos, Hortacsu and Wildenbeest (2012).

Among identical stores a sequential searcher stops at the first acceptable price, and so buys from
the last store visited unless none is left. One recall refutes that null, `sequential`; so do
stores that are known to differ. A simultaneous searcher who visits k stores in no special order
buys from the last with probability 1 / k, and a normal test of that is `simultaneous`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.search.shared.availability import on_offer
from iolab.estimators.search.shared.histories import Histories


@dataclass(frozen=True)
class Recall:
    """Tests of both modes of search, from returns to a store visited earlier."""

    @on_offer
    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        histories = Histories.of(sample)
        histories.require_order()
        sizes = histories.searched
        telling = (sizes > 1) & (sizes < histories.offered) & (histories.bought >= 0)
        if not telling.any():
            raise DataError("no buyer searched several stores but not all")
        last, chance = histories.bought[telling] == sizes[telling] - 1, 1 / sizes[telling]
        excess = np.sum(last - chance) / np.sqrt(np.sum(chance * (1 - chance)))
        return Estimate(
            p_values={"simultaneous": float(ndtr(-excess)), "sequential": float(last.all())},
            statistics={"recall_rate": float(1 - last.mean()), "consumers": float(telling.sum())},
        )
