"""Jia (2008): match the two chains' simulated networks of stores to the data.

    E[(store - P(store | x)) * (own covariates, rival's strength, own strength nearby)] = 0
    E[both chains here - its simulated mean] = 0
    E[store * sum of own stores nearby / distance - its simulated mean] = 0

Strength is entry as predicted by a probit without rivals or neighbours. Networks tie markets
together, so the moments' covariance is that of whole maps simulated at the estimates, where
the paper uses Conley's spatial kernel. A slope from a few maps is noisy enough to spoil the
intervals, so theirs comes from an eighth of those further maps too. Without `chain_effects` the
markets are independent, and the moments that look at neighbours are dropped.
"""

from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, conform, require, require_memory
from iolab.dgp.entry.chain import correlated_shocks
from iolab.dgp.entry.network import network_equilibria, proximity
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.shocks import SHOCKS
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import invert_information
from iolab.estimators.entry.shared.limits import edge_notes, on_edge
from iolab.estimators.entry.shared.markets import EntryMarkets
from iolab.estimators.entry.shared.simulated import secants, simulated_gmm


@dataclass(frozen=True)
class JiaMSM:
    """Jia's simulated moments of two chains' networks of stores."""

    chain_effects: bool = option(True, "whether a chain's stores may help each other")
    favored: str | int | None = option(
        None,
        "label of the chain whose best equilibrium is played; null follows known.selection",
        (-inf, inf),
    )
    draws: int = option(10, "maps simulated for the moments", (1, inf))
    maps: int = option(
        200,
        "further maps simulated for the standard errors",
        (30, inf),
        when={"chain_effects": [True]},
    )

    def __post_init__(self) -> None:
        check_options(self)

    def _favored(self, sample: Sample, markets: EntryMarkets) -> int:
        if self.favored is not None:
            return markets.in_order((self.favored,))[0]
        stated = sample.known.get("selection", "first")
        return int(conform("known.selection", stated, Literal["first", "last"]) == "last")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        markets = EntryMarkets.of(sample, most_firms=2)
        size, chained = len(markets.active), self.chain_effects
        favored = self._favored(sample, markets)
        links = proximity(np.arange(size)[:, None], 0.5)  # no two are linked
        if chained:
            radius = conform("known.radius", sample.known.get("radius"), float)
            require(radius > 0, f"known.radius must be positive, not {radius}")
            places = [markets.by_market(sample.values(role), role) for role in ("east", "north")]
            links = proximity(np.column_stack(places), radius)
            if not links.nnz:
                raise DataError(f"no two markets lie within known.radius = {radius:g}")
        # A market's links sum to one on average, so the search is free of the unit of distance.
        reach = links.sum() / size or 1.0
        links = links / reach

        coefficients = markets.without_rivals()
        strength = SHOCKS[markets.shocks].probability(markets.index(coefficients))
        instruments = np.dstack([markets.design, strength[:, ::-1], links @ strength])
        instruments = instruments.T[: len(coefficients) + 1 + chained].copy()

        def features(stores: Array, by: str = "m") -> Array:
            """From maps of stores (r, 2, m): each market's mean features, or each map's."""
            stores = stores.astype(float)
            found = [np.einsum(f"rjm,kjm->{by}k", stores, instruments)]
            found.append(np.einsum(f"rm,rm->{by}", stores[:, 0], stores[:, 1]))
            if chained:
                nearby = (links @ stores.reshape(-1, size).T).T.reshape(stores.shape)
                found.append(np.einsum(f"rjm,rjm->{by}", stores, nearby) / 2)
            return np.column_stack(found) / (len(stores) if by == "m" else size)

        def networks(theta: Array, draws: Array) -> Array:
            competition, correlation, *chain = theta[len(coefficients) :]
            profits = markets.index(theta).T + correlated_shocks(draws, correlation)
            return network_equilibria(profits, competition, sum(chain), links, favored)

        def moments(draws: Array, theta: Array) -> Array:
            return observed - features(networks(theta, draws))

        require_memory(1.2e2 * size * max(self.draws, self.maps), "the simulated maps")
        draws = SHOCKS[markets.shocks].draw((self.draws, 3, size), rng)
        observed = features(markets.active.T[None])
        further = ["competition", "correlation", "chain_effect"][: 2 + chained]
        names = [*markets.names, *further]
        limits = [(-inf, inf)] * len(coefficients) + [(0, inf), (0, 0.99), (0, inf)]
        start, bounds = np.append(coefficients, [0.3, 0.3, 0.1]), np.array(limits[: len(names)])
        found = simulated_gmm(partial(moments, draws), start[: len(names)], bounds, names)

        covariance = found.covariance(names)
        if chained and not found.failure:
            others = SHOCKS[markets.shocks].draw((self.maps, 3, size), rng)
            spread = np.cov(features(networks(found.estimates, others), by="r"), rowvar=False)
            some = others[: max(self.maps // 8, self.draws)]
            slope = secants(partial(moments, some), found.estimates, bounds, size)
            pulled = slope.T @ found.weight
            influence = invert_information(pulled @ slope, names) @ pulled
            covariance = (1 + 1 / self.draws) * influence @ spread @ influence.T
        units = np.where(np.array(names) == "chain_effect", 1 / reach, 1.0)
        return markets.estimate(
            further,
            found.estimates * units,
            covariance * np.outer(units, units),
            failure=found.failure,
            boundary=on_edge(names, found.estimates, bounds),
            notes=(
                f"assumed the equilibrium best for firm {markets.firms[favored]}",
                *edge_notes(names, found.estimates, bounds),
            ),
        )
