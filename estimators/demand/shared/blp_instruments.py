"""The instrument sets that Conlon and Gortmaker (2020) compare, built from a file's columns.

Each starts from `cost`: the cost shifters, with the squares and products of a product's own
exogenous characteristics. `sums`, `hausman` and `differentiation` add to that.
"""

from typing import Literal

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.demand.instruments import (
    Columns,
    characteristic_sums,
    differentiation,
    others,
    quadratic_terms,
)
from iolab.dgp.demand.products import Products, group_codes
from iolab.dgp.errors import DataError, MissingColumn
from iolab.estimators.demand.shared.equation import (
    Equation,
    characteristics,
    columns_of,
    given_instruments,
)
from iolab.estimators.demand.shared.tastes import Tastes

Instruments = Literal["given", "cost", "sums", "hausman", "differentiation", "optimal"]


def excluded_instruments(
    products: Products, equation: Equation, tastes: Tastes, kind: str
) -> Columns:
    """One set for the demand `equation`; `own` is `cost` without insisting on a shifter."""
    if kind == "given":
        return given_instruments(products)
    sample, market = products.sample, products.market
    random = {name: tastes.x[:, k] for k, (name, _) in enumerate(tastes.terms.values())}
    own = _exogenous(products, characteristics(products) | random)
    shifters = _exogenous(products, columns_of(products, "cost")) if sample.has("cost") else {}
    if kind == "cost" and not shifters.keys() - own.keys():
        raise MissingColumn("the data have no cost shifter outside columns.x (set columns.cost)")
    instruments = own | shifters | quadratic_terms(own | shifters)
    firm = products.within_market("firm_ids") if sample.has("firm_ids") else np.arange(len(market))
    if kind == "sums":
        instruments |= characteristic_sums(own, market, firm)
    if kind == "hausman":
        instruments["price elsewhere"] = _price_elsewhere(products, equation)
    if kind == "differentiation":
        instruments |= differentiation(own, market, firm)
        if tastes.on_price.any():
            expected = equation.instrumented(instruments, prune=True).predict(products.prices)
            instruments |= differentiation({"expected price": expected}, market, firm)
    # A pi is identified by how the market's demographics move the value of a characteristic.
    if not tastes.is_sigma.all():
        expected = equation.instrumented(instruments, prune=True).predict(products.prices)
        means = np.einsum("ti,tik->tk", tastes.weights, tastes.v)
        means /= tastes.weights.sum(axis=1, keepdims=True)
        shifts = tastes.at_prices(expected).x * means[market]
        instruments |= {
            name: shifts[:, k] for k, name in enumerate(tastes.terms) if not tastes.is_sigma[k]
        }
    return instruments


def _exogenous(products: Products, columns: Columns) -> Columns:
    return {
        name: values
        for name, values in columns.items()
        if name != products.price_name and np.ptp(values) > 0
    }


def _price_elsewhere(products: Products, equation: Equation) -> Array:
    """Hausman (1996): the product's mean price in the period's other markets.

    It needs cost shocks that are common to those markets, and demand shocks that are not. A
    product sold nowhere else takes the mean price.
    """
    sample, prices = products.sample, products.prices
    group = sample.codes("product_ids")[0]
    if sample.has("period_ids"):
        group = group_codes(group, sample.codes("period_ids")[0])
    count = others(np.ones(len(group)), group)
    if not count.any():
        raise DataError("no product is sold in two markets of a period, as Hausman's idea needs")
    if not equation.net(np.bincount(group, prices)[group]).any():
        raise DataError(
            "the fixed effects absorb each product's mean price in a period, so its price "
            "elsewhere only mirrors its own (set columns.period_ids, or absorb less)"
        )
    return np.where(count > 0, others(prices, group) / np.maximum(count, 1), prices.mean())
