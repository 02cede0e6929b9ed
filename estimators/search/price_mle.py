"""Burdett and Judd's model by maximum likelihood (Moraga-Gonzalez and Wildenbeest 2008).

Differentiating the equal-profit condition in `fixed_sample` gives the density of rescaled prices,

    f(y) = B (1 + B) / ((1 + B y)^2 d'(w))

The shares and the marginal cost are kept non-negative. Beyond three sellers the marginal cost's
standard error moves with its estimate, and knows nothing of those bounds, so its interval inverts
the likelihood-ratio test.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.random import Generator
from scipy.optimize import brentq, nnls

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.estimators.base import Z_95, Estimate
from iolab.estimators.core.optimize import Optimum
from iolab.estimators.search.shared import fixed_sample
from iolab.estimators.search.shared.fixed_sample import (
    Prices,
    best_odds,
    inverse_information,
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
    def loss(odds: Array) -> tuple[float, Array]:
        values, scores = contributions(odds, prices.y)
        return -values.mean(), -scores.mean(axis=0)

    return best_odds(loss, prices, count)


def rough_odds(prices: Prices, count: int) -> Array:
    """The maximum for about 200 evenly spaced order statistics: a cheap start."""
    stride = max(len(prices.y) // 200, 1)
    return bounded_search(replace(prices, y=prices.y[stride // 2 :: stride]), count).x


def ascend(y: Array, odds: Array, tolerance: float, fixed_total: bool = False) -> Optimum:
    """BHHH steps. Each regresses ones on the scores, so non-negative least squares keeps it within
    the bounds, and one heavy row more keeps B where it is."""
    values, scores = contributions(odds, y)
    for done in range(100):
        rows, target = scores, scores @ odds + 1
        if fixed_total:
            heavy = 1e4 * np.linalg.norm(scores)
            rows = np.vstack([rows, np.full(len(odds), heavy)])
            target = np.append(target, heavy * odds.sum())
        step = nnls(rows, target, maxiter=100 * len(odds))[0] - odds
        if (promised := scores.sum(axis=0) @ step) < tolerance:
            return Optimum(odds, -values.sum(), "", done)
        for length in 0.5 ** np.arange(20):
            if (trial := odds + length * step).any():
                found = contributions(trial, y)
                if found[0].sum() >= values.sum() + 0.2 * length * promised:
                    break
        else:
            break
        odds, (values, scores) = trial, found
    return Optimum(odds, -values.sum(), "the likelihood's search stalled", done)


def maximize(prices: Prices, count: int) -> Optimum:
    """The bounded search is slower, and finds a maximum where the marginal cost is zero."""
    found = ascend(prices.y, rough_odds(prices, count), 1e-8)
    positive = found.x.sum() > prices.least_total
    return found if positive and not found.failure else bounded_search(prices, count)


def cost_interval(prices: Prices, best: Array) -> tuple[float, float]:
    """The marginal costs that a likelihood-ratio test accepts at 5%. B alone fixes the cost."""
    peak, centre = contributions(best, prices.y)[0].sum(), np.log(best.sum())
    solved = {centre: best}

    @cache
    def excess(log_total: float) -> float:
        near = solved[min(solved, key=lambda at: abs(at - log_total))]
        found = ascend(prices.y, near * np.exp(log_total) / near.sum(), 1e-3, fixed_total=True)
        solved[log_total] = found.x
        return float(np.sqrt(2 * max(peak + found.value, 0.0)) - Z_95)

    def end(limit: float) -> float:
        inner, reach = centre, 0.1
        while inner != limit:
            outer = float(np.clip(limit, centre - reach, centre + reach))
            if excess(outer) > 0:
                return brentq(excess, inner, outer, xtol=0.01 * abs(outer - inner))
            inner, reach = outer, 2 * reach
        return limit

    totals = np.exp([end(np.log(prices.least_total)), end(centre + 12)])
    low, high = prices.low - (prices.top - prices.low) / totals
    return max(float(low), 0.0), float(high)


@dataclass(frozen=True)
class PriceMLE:
    """Burdett and Judd's model by maximum likelihood."""

    max_searches: int | None = option(
        None, "the most prices that anyone compares; known.sellers if null", (2, 100)
    )

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        most, notes = most_searches(sample, self.max_searches)
        prices = Prices.of(sample, most - 1)
        found = maximize(prices, most - 1)
        values, scores = contributions(found.x, prices.y)
        root = inverse_information(scores)
        influence = scores @ root @ root.T
        total = float(np.sum(values - np.log(prices.top - prices.low)))
        estimate = search_estimate(sample, prices, found.x, influence, found.failure)
        if most > 3 and estimate.std_errors:
            interval = cost_interval(prices, found.x)
            estimate = replace(estimate, intervals={"marginal_cost": interval})
        return estimate.plus(Estimate(notes=notes, statistics={"log_likelihood": total}))
