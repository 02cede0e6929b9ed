"""A static analysis of the regulation: Cournot markets with their capacities held fixed.

It prices the rise in marginal cost, for ever, in the market structures seen before the
regulation. Entry costs are sunk and move no price, so it cannot see their change.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.estimators.base import Estimate
from iolab.estimators.core.delta import mean_influence, transformed
from iolab.estimators.core.variance import group_sums, outer_product
from iolab.estimators.industry.lumpy_capacity.shared.plants import Plants, known_discount
from iolab.estimators.industry.lumpy_capacity.shared.production import Production, product_market


@dataclass(frozen=True)
class FixedStructure:
    """The regulation's cost if capacities stayed as they were.

    Standard errors allow for demand, costs and the sampled structures, by market.
    """

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        plants, discount = Plants.of(sample), known_discount(sample)
        production, before = Production.of(plants), plants.regulated == 0
        structures, which, counts = np.unique(
            np.sort(plants.capacity[before]), axis=0, return_inverse=True, return_counts=True
        )

        def changes(estimates: Array) -> Array:
            """(structures, 3): in all, to consumers and to incumbents."""
            old, new = (product_market(estimates, regime).expected(structures) for regime in (0, 1))
            firms, consumers = (new[0] - old[0]).sum(axis=1), new[1] - old[1]
            return np.column_stack([consumers + firms, consumers, firms]) / (1 - discount)

        values, influence = transformed(
            lambda at: counts @ changes(at) / counts.sum(),
            production.estimates[:8],
            production.influence[:, :8],
        )
        sampled = mean_influence(changes(production.estimates)[which.ravel()])
        influence += group_sums(sampled, plants.market[before], len(influence))
        influence = np.column_stack([influence, production.influence[:, 2:]])
        return Estimate.of(
            ["welfare_change", "consumer_change", "incumbent_change", *production.names],
            np.r_[values, production.estimates[2:]],
            outer_product(influence, np.arange(len(influence))),
            notes=plants.notes,
        )
