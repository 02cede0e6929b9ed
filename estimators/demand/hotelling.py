"""Hotelling's line with quadratic travel costs, by inverting shares as in Berry (1994).

Consumers are uniform on a line of length one, so product j serves an interval as long as its
share. Alone, the interval is centred on the product. Intervals that would overlap push each
other apart into a block, whose two end consumers are indifferent to buying nothing: that is
an isotonic regression. Indifference along the block then gives each product's surplus in
units of the transport cost t, call it h_j, and

    p_j = x_j'beta - t h_j + xi_j,

where cost shifters instrument h. Gaps between products, and covered ends, are allowed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.optimize import isotonic_regression

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, conform, require
from iolab.dgp.demand.neighbors import Row
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.demand.shared.equation import Equation, columns_of, given_instruments
from iolab.estimators.demand.shared.implied import market_clusters, sellers, with_outcomes
from iolab.estimators.demand.shared.lined_up import LinedUp


def invert(line: LinedUp, locations: Array) -> tuple[Array, Row]:
    """Each product's h, and demand's derivatives where the transport cost is one."""
    market, shares, outside = line.products.market, line.products.shares, line.products.outside
    before = line.running_sum(shares) - shares
    # `unserved` is the mass to a product's left that buys nothing: it cannot fall along the line.
    alone = locations - shares / 2 - before
    # Lifting each market above the last keeps them apart in one regression.
    pooled = isotonic_regression(alone + 3 * market, weights=shares).x
    pool = np.cumsum(np.diff(pooled, prepend=-np.inf) > 0) - 1
    unserved = np.clip(
        (np.bincount(pool, shares * alone) / np.bincount(pool, shares))[pool], 0, outside
    )

    opens = line.first | (unserved != np.roll(unserved, 1))
    closes, block = np.roll(opens, -1), np.cumsum(opens) - 1
    left = unserved + before - locations  # the interval's ends, from the product
    right = left + shares
    # The utility of the consumer at each right end, less that at the block's left end.
    drop = left**2 - right**2
    climb = line.running_sum(drop)
    climb -= (climb - drop)[opens][block]
    # A block that touches the line's start is anchored at its other end instead.
    at_start, at_end = unserved == 0, unserved == outside
    surplus = right**2 + climb - np.where(at_start, climb[closes][block], 0)

    link, leak = np.zeros((2, len(shares)))
    link[~closes] = 1 / (2 * (np.roll(locations, -1) - locations)[~closes])
    for free, end in ((opens & ~at_start, left), (closes & ~at_end, right)):
        leak[free] += 1 / (2 * np.abs(end[free]))
    return surplus, Row(shares, link, leak)


@dataclass(frozen=True)
class Hotelling:
    """GMM on `demand_instruments`; `steps=1` is two-stage least squares."""

    steps: int = 2

    def __post_init__(self) -> None:
        check_options(self, steps=(1, 2))

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        length = conform("known.length", sample.known.get("length", 1.0), float)
        require(length > 0, f"known.length must be positive, not {length:g}")
        line = LinedUp.by(sample, "locations")
        products = line.products
        locations = products.sample.values("locations") / length
        if locations.min() < 0 or locations.max() > 1:
            name = sample.names("locations")[0]
            raise DataError(f"'{name}' must lie between 0 and known.length, which is {length:g}")
        surplus, row = invert(line, locations)

        columns = {k: x for k, x in columns_of(products, "x").items() if k != products.price_name}
        columns["transport_cost"] = -surplus * length**2
        equation = Equation.of(columns, ("transport_cost",), products.effects())
        equation = equation.instrumented(given_instruments(products))
        found = equation.solve(products.prices, self.steps, market_clusters(products))
        firm, notes = sellers(products), list(equation.notes)
        if found.estimates[-1] <= 0:
            notes.append("the transport cost is not positive, so demand slopes upwards")

        def outcomes(transport_cost: float) -> dict[str, Array]:
            scale = transport_cost * length**2
            scaled = Row(row.shares, row.link / scale, row.leak / scale)
            return scaled.outcomes(products.prices, firm)

        names = [*(f"beta_{name}" for name in equation.names[:-1]), "transport_cost"]
        influence = found.influence(equation.names)
        return with_outcomes(products, names, found.estimates, influence, outcomes, -1, notes)
