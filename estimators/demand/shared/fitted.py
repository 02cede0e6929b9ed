"""Mean elasticity, diversion, markup, cost and merger effects, with standard errors.

A target is a mean over the population of markets, so its error has two parts: that of the
demand parameters, by the delta method, and that of averaging over the markets at hand.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from iolab.dgp.base import Array, named
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.outcomes import Ownership, averages, merger_outcomes, product_outcomes
from iolab.dgp.demand.products import Products, group_codes
from iolab.dgp.errors import NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import group_sums, outer_product

Merger = Callable[[Demand, Array, Ownership], dict[str, Array]]


@dataclass(frozen=True)
class FittedDemand:
    """An estimated demand system, as a function of the parameters that move substitution.

    `demand` keeps the observed shares at any parameters near `parameters`. `units` is a
    change in each parameter that would matter, from which differences take their steps.
    """

    products: Products
    coefficients: Estimate
    demand: Callable[[Array], Demand]
    parameters: Array
    units: Array
    influence: Array  # (rows, parameters)
    cluster: Array | None

    def plus(self, other: Estimate) -> "FittedDemand":
        return replace(self, coefficients=self.coefficients.plus(other))


def with_targets(fitted: FittedDemand, merger: Merger = merger_outcomes) -> Estimate:
    """The coefficients, every target that the columns allow, and a table by product."""
    products, sample = fitted.products, fitted.products.sample
    demand = fitted.demand(fitted.parameters)
    if demand.rho >= 1:
        note = "rho is 1 or more, which is no demand system: there are no elasticities or markups"
        return fitted.coefficients.plus(Estimate(notes=(note,)))
    firms, after = (
        Ownership.of(products.market, sample.codes(role)[0]) if sample.has(role) else None
        for role in ("firm_ids", "merger_ids")
    )
    outcomes = product_outcomes(demand, firms)
    notes, parties = _warnings(demand, outcomes), None
    if fitted.cluster is products.market:
        notes.append(
            f"standard errors are clustered by market, of which there are {len(products.labels):,}"
        )
    if firms and after:
        if not (changed := firms.changed_by(after)).any():
            notes.append("merger_ids change no product's owner, so there is no merger")
        else:
            try:
                outcomes |= merger(demand, outcomes["cost"], after)
                parties = changed
            except NotConverged as error:
                notes.append(f"there are no post-merger prices: {error}")

    def means(parameters: Array) -> Array:
        moved = fitted.demand(parameters)
        values = product_outcomes(moved, firms)
        if after and parties is not None:
            values |= merger(moved, values["cost"], after)
        return np.array([v @ w for v, w in averages(values, products.market, parties).values()])

    targets = averages(outcomes, products.market, parties)
    center = np.array([values @ weights for values, weights in targets.values()])
    steps = 1e-6 * np.maximum(np.abs(fitted.parameters), fitted.units)
    slope = np.array([means(fitted.parameters + step) - center for step in np.diag(steps)])
    sampling = np.column_stack([(v - v @ w) * w for v, w in targets.values()])
    errors = _std_errors(fitted, fitted.influence @ (slope / steps[:, None]), sampling)
    return fitted.coefficients.plus(
        Estimate(
            named(targets, center),
            named(targets, errors),
            notes=tuple(notes),
            details={"products": lambda: _table(products, outcomes)},
        )
    )


def _std_errors(fitted: FittedDemand, estimation: Array, sampling: Array) -> Array:
    """Add the two parts, each (rows, targets). Products of one market are not independent draws."""
    groups, cluster = fitted.products.market, fitted.cluster
    if cluster is not None and group_codes(groups, cluster).max() == groups.max():
        groups = cluster  # the clusters are sets of whole markets
    first = np.sqrt(np.diag(outer_product(estimation, cluster)))
    estimation, sampling = group_sums(estimation, groups), group_sums(sampling, groups)
    second = np.linalg.norm(sampling, axis=0)
    norms = np.maximum(np.linalg.norm(estimation, axis=0) * second, 1e-300)
    correlation = (estimation * sampling).sum(axis=0) / norms
    return np.sqrt(np.maximum(first**2 + second**2 + 2 * correlation * first * second, 0))


def _warnings(demand: Demand, outcomes: dict[str, Array]) -> list[str]:
    notes, rows = [], len(demand.prices)
    if (rising := demand.weights[demand.slopes >= 0].sum() / demand.weights.sum()) > 1e-9:
        notes.append(f"{100 * rising:.3g}% of consumers are estimated to like higher prices")
    if demand.rho < 0:
        notes.append("rho is negative, which utility maximisation does not allow at all prices")
    if "cost" not in outcomes:
        notes.append("without firm_ids there are no markups, costs or merger effects")
    elif negative := (outcomes["cost"] < 0).sum():
        notes.append(f"{negative:,} of {rows:,} implied marginal costs are negative")
    return notes


def _table(products: Products, outcomes: dict[str, Array]) -> pd.DataFrame:
    sample = products.sample
    roles = ("market_ids", "product_ids", "firm_ids", "shares", "prices")
    table = pd.DataFrame({sample.names(r)[0]: sample.series(r) for r in roles if sample.has(r)})
    table = table.assign(**outcomes)
    if "price_change" in outcomes:
        table["post_merger_price"] = products.prices + outcomes["price_change"]
    return table.reset_index(drop=True)
