"""Burdett and Judd's model by maximum likelihood (Moraga-Gonzalez and Wildenbeest 2008).

Differentiating the equal-profit condition in `fixed_sample` gives the density of rescaled prices,

    f(y) = B (1 + B) / ((1 + B y)^2 d'(w))

The shares and the marginal cost are kept non-negative.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.optimize import Optimum, minimize, newton
from iolab.estimators.core.variance import invert_information
from iolab.estimators.search.shared import fixed_sample
from iolab.estimators.search.shared.fixed_sample import (
    NEGLIGIBLE,
    Prices,
    most_searches,
    search_estimate,
)


def contributions(odds: Array, y: Array) -> tuple[Array, Array]:
    """Each price's log density and score."""
    total, w, k = odds.sum(), fixed_sample.survival(odds, y), np.arange(1, len(odds) + 1)
    slope = fixed_sample.slope_of(odds, w)
    bend = polyval(w, np.append((odds * k * (k - 1))[1:], 0.0))
    moved = k * np.vander(w, len(odds), increasing=True)
    moved += bend[:, None] * fixed_sample.survival_slopes(odds, y, w)
    by_total = 1 / total + 1 / (1 + total) - 2 * y / (1 + total * y)
    values = np.log(total * (1 + total) / ((1 + total * y) ** 2 * slope))
    return values, by_total[:, None] - moved / slope[:, None]


def bounded_search(prices: Prices, count: int) -> Optimum:
    """The odds. The search is over log B and B's split, so that all constraints are bounds."""

    def odds_at(theta: Array) -> Array:
        return np.exp(theta[0]) * theta[1:] / theta[1:].sum()

    def objective(theta: Array) -> tuple[float, Array]:
        odds, size = odds_at(theta), theta[1:].sum()
        values, scores = contributions(odds, prices.y)
        by_odds = -scores.mean(axis=0)
        # Only the split's proportions matter. The penalty fixes its sum, and is zero at the end.
        by_split = (odds.sum() * by_odds - odds @ by_odds) / size + size - 1
        return (size - 1) ** 2 / 2 - values.mean(), np.append(odds @ by_odds, by_split)

    least = np.log(prices.least_total)
    start = np.append(max(least, 0.0) + 1, np.full(count, 1 / count))
    found = minimize(objective, start, [(least, least + 15), *[(1e-12, 2.0)] * count])
    return Optimum(odds_at(found.x), found.value, found.failure, found.iterations)


def rough_odds(prices: Prices, count: int) -> Array:
    """The maximum for about 200 evenly spaced order statistics: a cheap start."""
    stride = max(len(prices.y) // 200, 1)
    return bounded_search(replace(prices, y=prices.y[stride // 2 :: stride]), count).x


def maximize(prices: Prices, count: int) -> Optimum:
    """A few BHHH steps find an interior maximum; the bounded search finds any other."""

    def objective(odds: Array) -> tuple[float, Array, Array]:
        if odds.min() <= NEGLIGIBLE or odds.sum() <= prices.least_total * (1 + 1e-6):
            return np.inf, odds, np.eye(count)
        values, scores = contributions(odds, prices.y)
        return -values.sum(), -scores.sum(axis=0), scores.T @ scores

    found = newton(objective, rough_odds(prices, count), tolerance=1e-8, max_iterations=12)
    return bounded_search(prices, count) if found.failure else found


@dataclass(frozen=True)
class PriceMLE:
    """Burdett and Judd's model by maximum likelihood."""

    max_searches: int | None = option(
        None, "the most prices that anyone compares; known.sellers if null", (2, 100)
    )

    bootstrap_valid: ClassVar[bool] = False  # it has no errors only at a bound, where none hold

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        most, notes = most_searches(sample, self.max_searches)
        prices = Prices.of(sample, most - 1)
        found = maximize(prices, most - 1)
        values, scores = contributions(found.x, prices.y)

        def influence(free: Array) -> Array:
            names = [f"share_{k + 2}" for k in np.flatnonzero(free)]
            return scores[:, free] @ invert_information(scores[:, free].T @ scores[:, free], names)

        total = float(np.sum(values - np.log(prices.top - prices.low)))
        estimate = search_estimate(sample, prices, found.x, influence, found.failure)
        return estimate.plus(Estimate(notes=notes, statistics={"log_likelihood": total}))
