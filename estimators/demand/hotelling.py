"""Hotelling's line with quadratic travel costs, by inverting shares as in Berry (1994).

Consumers are uniform on a line of length one, so product j serves an interval as long as its
share. Alone, the interval is centred on the product. Intervals that would overlap push each
other apart into a block, whose two end consumers are indifferent to buying nothing: that is
an isotonic regression. Indifference along the block then gives each product's surplus in
units of the transport cost t, call it h_j, and

    p_j = x_j'beta - t h_j + xi_j,

where cost shifters instrument h. Gaps between products, and covered ends, are allowed. Where
two territories just touch, or one just reaches an end, demand has a kink, and a firm's first-order
condition only bounds its cost.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.optimize import isotonic_regression

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options, conform, require
from iolab.dgp.demand.neighbors import KINK, Row
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.base import Z_95, Estimate
from iolab.estimators.core.variance import outer_product
from iolab.estimators.demand.shared.equation import columns_of, utility_equation
from iolab.estimators.demand.shared.implied import market_clusters, sellers, with_outcomes
from iolab.estimators.demand.shared.lined_up import LinedUp


def invert(line: LinedUp, locations: Array) -> tuple[Array, Row, Row]:
    """Each product's h, and demand's slopes for a rise and for a cut in price, at t = 1."""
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
    surplus = right**2 + climb - np.where(unserved == 0, climb[closes][block], 0)

    # What the consumers at the two ends gain by buying. A covered market does not show the level,
    # so its worst-off consumer may be at a kink.
    gains, last = surplus - np.array([left, right]) ** 2, np.roll(line.first, -1)
    least = np.minimum.reduceat(gains.min(axis=0), np.flatnonzero(line.first))[market]
    gains -= np.where(line.products.covered, least, 0)
    gap_before = unserved - np.roll(unserved, 1) * ~line.first
    gap_after = np.where(last, outside, np.roll(unserved, -1)) - unserved

    def slopes(leaks_left: Array, leaks_right: Array) -> Row:
        link, leak = np.zeros((2, len(shares)))
        linked = ~last & ~leaks_right
        link[linked] = 1 / (2 * (np.roll(locations, -1) - locations)[linked])
        for free, end in ((leaks_left, left), (leaks_right, right)):
            leak[free] += 1 / (2 * np.abs(end[free]))
        return Row(shares, link, leak)

    ends = gains < KINK * shares  # utility falls with distance at about the rate of the share
    return surplus, slopes(*ends), slopes(gap_before > KINK, gap_after > KINK)


def _bounded(rise: Estimate, cut: Estimate) -> Estimate:
    """The mean outcomes as bounds, from the two sides of the kinks, each widened by its error."""
    bounds = {}
    for name in (name for name in rise.values if name.startswith("mean_")):
        ends = [
            each.values[name] + side * Z_95 * each.std_errors[name]
            for each in (rise, cut)
            for side in (-1, 1)
        ]
        bounds[name] = (min(ends), max(ends))

    def table() -> pd.DataFrame:
        one, other = rise.details["products"](), cut.details["products"]()
        for name in (name.removeprefix("mean_") for name in bounds):
            one[f"{name}_lower"], one[f"{name}_upper"] = np.sort([one.pop(name), other[name]], 0)
        return one

    return replace(
        rise,
        values={k: v for k, v in rise.values.items() if k not in bounds},
        std_errors={k: v for k, v in rise.std_errors.items() if k not in bounds},
        intervals=bounds,
        details={"products": table},
    )


@dataclass(frozen=True)
class Hotelling:
    """Hotelling's line, by inverting shares and GMM."""

    steps: int = option(2, "1 is two-stage least squares; 2 goes on to efficient GMM", (1, 2))

    honours: ClassVar[tuple[str, ...]] = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        length = conform("known.length", sample.known.get("length", 1.0), float)
        require(length > 0, f"known.length must be positive, not {length:g}")
        line = LinedUp.by(sample, "locations")
        products = line.products
        locations = products.sample.values("locations") / length
        if locations.min() < 0 or locations.max() > 1:
            name = sample.names("locations")[0]
            raise DataError(f"'{name}' must lie between 0 and known.length, which is {length:g}")
        surplus, rise, cut = invert(line, locations)

        columns = {k: x for k, x in columns_of(products, "x").items() if k != products.price_name}
        columns["transport_cost"] = -surplus * length**2
        equation = utility_equation(products, columns, ("transport_cost",))
        found = equation.solve(products.prices, self.steps, market_clusters(products))
        firm, notes = sellers(products), [*equation.notes, *line.notes]
        if found.estimates[-1] <= 0:
            notes.append("the transport cost is not positive, so demand slopes upwards")

        names = [*(f"beta_{name}" for name in equation.names[:-1]), "transport_cost"]
        influence = found.influence(equation.names)

        def report(row: Row) -> Estimate:
            def outcomes(transport_cost: float) -> dict[str, Array]:
                scale = transport_cost * length**2
                scaled = Row(row.shares, row.link / scale, row.leak / scale)
                return scaled.outcomes(products.prices, firm)

            return with_outcomes(products, names, found.estimates, influence, outcomes, -1, notes)

        if not (kinked := (rise.leak != cut.leak).sum()):
            return report(rise)
        owner = np.arange(len(surplus)) if firm is None else firm
        if np.bincount(owner, products.shares).max() > 1 - KINK:
            notes.append("one firm serves a whole market, so nothing bounds its markup")
            covariance = outer_product(influence, market_clusters(products))
            return Estimate.of(names, found.estimates, covariance, notes=tuple(notes))
        notes.append(f"demand may have a kink for {kinked:,} products, so the means are bounds")
        return _bounded(report(rise), report(cut))
