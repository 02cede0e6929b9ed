"""Demand from consumers who differ in their taste for the characteristic x."""

from math import ceil, sqrt

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.instruments import Columns
from iolab.dgp.numerics.integration import gauss_hermite


def taste_nodes(sigma: float, bimodality: float = 0.0) -> tuple[Array, Array]:
    """Tastes with mean 0 and variance 1, of which `bimodality` lies between two normal groups."""
    # The rule's error falls like exp(-2 pi sqrt(nodes) / sigma); this keeps it near 1e-5.
    nodes, weights = gauss_hermite(max(15, ceil(3 * sigma**2 * (1 - bimodality))))
    if not bimodality:
        return nodes[:, 0], weights
    groups = np.add.outer([-sqrt(bimodality), sqrt(bimodality)], sqrt(1 - bimodality) * nodes[:, 0])
    return groups.ravel(), np.tile(weights, 2) / 2


def mixed_demand(
    columns: Columns,
    prices: Array,
    mean_utility: Array,
    slope: float,
    sigma: float,
    bimodality: float = 0.0,
) -> Demand:
    """Utility is `mean_utility` + sigma x nu at these prices, and falls with them by `slope`."""
    market, (nodes, weights) = columns["market_ids"], taste_nodes(sigma, bimodality)
    utilities = mean_utility[:, None] + sigma * np.outer(columns["x"], nodes)
    slopes = np.full((market[-1] + 1, len(nodes)), slope)
    return Demand(market, prices, utilities, slopes, np.tile(weights, (len(slopes), 1)))
