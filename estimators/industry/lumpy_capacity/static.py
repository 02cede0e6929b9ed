"""A static analysis of the regulation: Cournot markets with their capacities held fixed.

It prices the rise in marginal cost, for ever, in the market structures seen before the
regulation. Entry costs are sunk and move no price, so it cannot see their change.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import mean_influence
from iolab.estimators.core.variance import group_sums, outer_product
from iolab.estimators.industry.lumpy_capacity.shared.plants import Plants, known_discount
from iolab.estimators.industry.lumpy_capacity.shared.production import Production, product_market


def _distinct_rows(table: Array) -> tuple[Array, Array, Array]:
    """The distinct rows, which one each row is, and their counts: `np.unique` without its sort."""
    which = np.zeros(len(table), dtype=int)
    for column in table.T:
        which = pd.factorize(which * len(table) + pd.factorize(column)[0])[0]
    rows = np.empty((which.max() + 1, table.shape[1]))
    rows[which] = table
    return rows, which, np.bincount(which)


@dataclass(frozen=True)
class FixedStructure:
    """The regulation's cost if capacities stayed as they were.

    Standard errors allow for demand, costs and the sampled structures, by market.
    """

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        plants, discount = Plants.of(sample), known_discount(sample)
        production, before = Production.of(plants), plants.regulated == 0
        structures, which, counts = _distinct_rows(np.sort(plants.capacity[before]))

        def changes(estimates: Array, nodes: int = 5) -> Array:
            """(structures, 3): in all, to consumers and to incumbents."""
            old, new = (product_market(estimates, r).expected(structures, nodes) for r in (0, 1))
            firms, consumers = (new[0] - old[0]).sum(axis=1), new[1] - old[1]
            return np.column_stack([consumers + firms, consumers, firms]) / (1 - discount)

        each = changes(production.estimates)
        values = counts @ each / counts.sum()
        influence = production.through(lambda *at: counts @ changes(*at) / counts.sum())
        influence += group_sums(mean_influence(each[which]), plants.market[before], len(influence))
        influence = np.column_stack([influence, production.influence[:, 2:]])
        return Estimate.of(
            ["welfare_change", "consumer_change", "incumbent_change", *production.names],
            np.r_[values, production.estimates[2:]],
            outer_product(influence, np.arange(len(influence))),
            notes=plants.notes,
        )
