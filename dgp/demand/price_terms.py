"""Characteristics that are functions of the product's own price, as log(prices) or prices:mushy.

Their derivatives are five-point differences, which are exact to about twelve digits.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from iolab.dgp.base import Array, Sample, Term
from iolab.dgp.errors import DataError


@dataclass(frozen=True)
class PriceTerm:
    """`values` gives each row's term at any prices.

    `rate` is its slope in each market, where it is one straight line for all of a market's
    products. Only under such terms has money one marginal utility, as consumer surplus needs.
    """

    values: Callable[[Array], Array]
    rate: Array | None = None

    @classmethod
    def of(
        cls, name: str, values: Callable[[Array], Array], prices: Array, market: Array
    ) -> "PriceTerm":
        """With its `rate`, if it has one. A term that jumps or bends sharply is refused."""
        term = cls(values)
        (low, _, _, _, high), step = term._around(prices)
        slope = term.slope(prices)
        size = np.abs(slope).max()
        if not (size and (np.abs((high - low) / (4 * step) - slope) <= 1e-3 * size).all()):
            raise DataError(f"'{name}' is not smooth in the price, so it gives no elasticities")
        rate, here = np.bincount(market, slope) / np.bincount(market), values(prices)
        straight = all(
            np.allclose(values(k * prices) - here, (k - 1) * prices * rate[market], 1e-9, 0)
            for k in (0.5, 2)
        )
        return cls(values, rate) if straight else term

    def slope(self, prices: Array) -> Array:
        values, step = self._around(prices)
        return np.array([1, -8, 0, 8, -1]) @ values / (12 * step)

    def curvature(self, prices: Array) -> Array:
        values, step = self._around(prices)
        return np.array([-1, 16, -30, 16, -1]) @ values / (12 * step**2)

    def _around(self, prices: Array) -> tuple[Array, Array]:
        step = 1e-3 * np.where(prices == 0, np.abs(prices).mean(), np.abs(prices))
        return np.array([self.values(prices + k * step) for k in range(-2, 3)]), step


def holds_price(sample: Sample, name: str) -> bool:
    """Whether a column is the price, or a formula's term in it."""
    price, terms = sample.names("prices")[0], sample.terms
    variables = terms[price].variables if price in terms else {price}
    return name == price or (name in terms and variables <= terms[name].variables)


def price_terms(
    sample: Sample, names: Iterable[str], prices: Array, market: Array
) -> dict[str, PriceTerm]:
    """Those of these columns that hold the price, as functions of it."""
    price, found = sample.names("prices")[0], {}

    def evaluating(term: Term) -> Callable[[Array], Array]:
        frame = pd.DataFrame({each: sample.data[each].to_numpy() for each in term.variables})

        def values(prices: Array) -> Array:
            frame[price] = prices  # a new table would cost more than the formula
            return term.evaluate(frame)

        return values

    for name in (name for name in dict.fromkeys(names) if holds_price(sample, name)):
        if name == price:
            found[name] = PriceTerm(np.asarray, np.ones(market[-1] + 1))
        elif price in sample.terms:
            raise DataError(f"'{name}' holds the price, which must then be a column of the file")
        else:
            found[name] = PriceTerm.of(name, evaluating(sample.terms[name]), prices, market)
    return found


Priced = tuple[PriceTerm, Array]
"""A term with its coefficient in each consumer's utility, (markets, consumers)."""


def price_response(
    shape: tuple[int, ...], terms: Iterable[tuple[PriceTerm, Array | float]]
) -> tuple[Array, tuple[Priced, ...]]:
    """The `slopes` and `terms` of a `Demand`: what is straight in the price, and the rest."""
    slopes, others = np.zeros(shape), []
    for term, coefficient in terms:
        if term.rate is None:
            others.append((term, np.broadcast_to(coefficient, shape)))
        else:
            slopes += term.rate[:, None] * coefficient
    return slopes, tuple(others)


def row_slopes(slopes: Array, terms: tuple[Priced, ...], prices: Array, market: Array) -> Array:
    """(rows, consumers): the derivative of utility in the product's own price."""
    result = slopes[market]
    for term, coefficients in terms:
        result += term.slope(prices)[:, None] * coefficients[market]
    return result
