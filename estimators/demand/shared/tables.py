"""The tables that `fit` writes of an estimated demand system: by product, market and pair."""

import numpy as np
import pandas as pd

from iolab.dgp.checks import require_memory
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.instruments import Columns
from iolab.dgp.demand.outcomes import Ownership
from iolab.dgp.demand.products import Products, market_starts
from iolab.dgp.demand.substitution import pair_outcomes
from iolab.dgp.demand.targets import BY_MARKET


def product_table(products: Products, outcomes: Columns) -> pd.DataFrame:
    sample = products.sample
    roles = ("market_ids", "product_ids", "firm_ids", "shares", "prices")
    table = pd.DataFrame({sample.names(r)[0]: sample.series(r) for r in roles if sample.has(r)})
    table = table.assign(**outcomes)
    if "price_change" in outcomes:
        table["post_merger_price"] = products.prices + outcomes["price_change"]
    return table.reset_index(drop=True)


def market_table(products: Products, valued: Demand | None, outcomes: Columns) -> pd.DataFrame:
    """In money a potential consumer. `valued` is the demand, if it has a consumer surplus."""
    first, market = market_starts(products.market)[:-1], products.market
    columns = {products.sample.names("market_ids")[0]: products.labels}
    columns["inside_share"] = np.bincount(market, products.shares)
    if "markup" in outcomes:
        columns["profit"] = np.bincount(market, outcomes["markup"] * products.shares)
    if valued is not None:
        columns["consumer_surplus"] = valued.surplus
    return pd.DataFrame(columns | {n: outcomes[n][first] for n in BY_MARKET if n in outcomes})


def pair_table(
    products: Products, demand: Demand, firms: Ownership | None, outcomes: Columns
) -> pd.DataFrame:
    """What a change in the price, or for pass-through the cost, of `product` does to `other`.

    Without `product_ids`, products are numbered from zero within a market, in the file's order.
    """
    sample, market = products.sample, products.market
    pairs = int(np.sum(np.bincount(market) ** 2))
    require_memory(250.0 * pairs, f"a table of {pairs:,} pairs of products")
    j, k, found = pair_outcomes(demand, firms, outcomes.get("cost"))
    labels = np.arange(len(market)) - market_starts(market)[market]
    if sample.has("product_ids"):
        labels = sample.series("product_ids").to_numpy()
    names = {sample.names("market_ids")[0]: products.labels[market[j]]}
    return pd.DataFrame(names | {"product": labels[j], "other": labels[k]} | found)
