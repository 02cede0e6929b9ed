"""Coefficients with the mean elasticity, markup and cost that they imply, for any demand model.

Errors are clustered by `columns.cluster` or `clustering_ids` if the data have them, and otherwise
by market, since prices and shares in a market are set together.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from iolab.dgp.base import Array, Sample
from iolab.dgp.demand.products import Products
from iolab.estimators.base import Estimate
from iolab.estimators.core.survey import Survey, clusters_of
from iolab.estimators.core.variance import outer_product
from iolab.estimators.demand.shared.equation import row_weights


def named_clusters(sample: Sample) -> Array | None:
    if sample.has("clustering_ids") and not sample.states("cluster"):
        return sample.codes("clustering_ids")[0]
    return clusters_of(sample)


def market_clusters(products: Products) -> Array | None:
    if (named := named_clusters(products.sample)) is not None:
        return named
    return products.market if len(products.labels) > 1 else None


def sellers(products: Products) -> Array | None:
    """A code for each firm in each market, if the data name firms."""
    return products.within_market("firm_ids") if products.sample.has("firm_ids") else None


def implausible(outcomes: dict[str, Array]) -> tuple[str, ...]:
    """Warnings of a fit that no market could have produced."""
    advice = "check that the price is in money, not logged, and that the instruments are valid"
    warnings = []
    if "elasticity" in outcomes and (mean := outcomes["elasticity"].mean()) > 0:
        warnings.append(f"the mean elasticity is positive ({mean:.3g}); {advice}")
    if "cost" in outcomes and (negative := (outcomes["cost"] < 0).mean()) > 0.5:
        warnings.append(f"{negative:.0%} of implied marginal costs are negative; {advice}")
    return tuple(warnings)


def with_outcomes(
    products: Products,
    names: Sequence[str],
    estimates: Array,
    influence: Array,
    outcomes: Callable[[float], dict[str, Array]],
    key: int,
    notes: Sequence[str] = (),
    merged_prices: Callable[[], Array] | None = None,
) -> Estimate:
    """`outcomes` gives columns by product from `estimates[key]`, which alone moves substitution."""
    sample, found, notes = products.sample, outcomes(estimates[key]), list(notes)
    means, mean_errors = Survey(row_weights(products)).averaged(
        lambda at: np.column_stack(list(outcomes(at[0]).values())),
        estimates[[key]],
        influence[:, [key]],
    )
    if not sample.has("firm_ids"):
        notes.append("without firm_ids there are no markups or costs")
    elif "cost" in found and (negative := (found["cost"] < 0).sum()):
        notes.append(f"{negative:,} of {len(influence):,} implied marginal costs are negative")
    if sample.has("merger_ids") and merged_prices is None:
        notes.append("this estimator gives no post-merger prices for these data")
    if (cluster := market_clusters(products)) is not None and cluster.max() < 29:
        notes.append(f"standard errors rest on only {cluster.max() + 1} clusters")

    def table() -> pd.DataFrame:
        roles = ("market_ids", "product_ids", "firm_ids", "shares", "prices")
        given = {sample.names(r)[0]: sample.series(r).to_numpy() for r in roles if sample.has(r)}
        merger = {"post_merger_price": merged_prices()} if merged_prices else {}
        return pd.DataFrame(given | found | merger)

    return Estimate.of(
        [*names, *(f"mean_{name}" for name in found)],
        np.append(estimates, means),
        outer_product(np.hstack([influence, mean_errors]), cluster),
        notes=tuple(notes),
        details={"products": table},
        warnings=implausible(found),
    )
