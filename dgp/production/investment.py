"""The investment and exit problem of Olley and Pakes (1996).

    V(K, w) = K^curvature exp(loading w) + max_I {-cost I^2 / 2 + W((1 - depreciation) K + I, w)}
    W(S, w) = discount E[max{scrap + resale S, E V(S exp(eta), w')} | w]

Productivity w is a normal AR(1). A firm carries the stock S into the new year, sees w', and
closes if that is below a threshold. If it stays, breakdowns eta, with E exp(eta) = 1, turn S
into its capital. Profit is in units of a firm's with K = 1 and w = 0, and `cost` is such that
a firm of average profitability would keep K = 1. V and its derivative in K are iterated together,
the second by the envelope theorem, and investment solves cost I = W_S.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.random import Generator
from scipy.ndimage import map_coordinates

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.integration import gauss_hermite

DISCOUNT = 0.95


def burn_in(depreciation: float) -> int:
    """Years before the sample, after which under 0.3% of a firm's first capital is left."""
    return max(round(6 / depreciation), 30)


def autoregression(rng: Generator, shape: tuple[int, ...], persistence: float, sd: float) -> Array:
    """(years, firms) draws of a stationary normal AR(1) with standard deviation `sd`."""
    path = sd * rng.standard_normal(shape)
    path[1:] *= np.sqrt(1 - persistence**2)
    for year in range(1, len(path)):
        path[year] += persistence * path[year - 1]
    return path


def breakdowns(rng: Generator, shape: tuple[int, ...], sd: float) -> Array:
    """Log shocks to the capital stock, with mean one in levels."""
    return sd * rng.standard_normal(shape) - sd**2 / 2


def _position(values: Array, grid: Array) -> Array:
    return (values - grid[0]) / (grid[1] - grid[0])


def expectation(grid: Array, means: Array, sd: float) -> Array:
    """The matrix that takes f on the grid to E f(mean + sd z), for each of `means`."""
    if sd >= 0.7 * (grid[1] - grid[0]):  # the trapezoid rule is then all but exact
        weights = np.exp(-0.5 * ((grid - means[:, None]) / sd) ** 2)
        return weights / weights.sum(axis=1, keepdims=True)
    nodes, weights = gauss_hermite(9)
    points = np.clip(_position(means[:, None] + sd * nodes.T, grid), 0, len(grid) - 1)
    return np.maximum(1 - np.abs(points[:, None] - np.arange(len(grid))[:, None]), 0) @ weights


@dataclass(frozen=True)
class InvestmentPolicy:
    """Log investment by (log capital, productivity), and the exit threshold by log stock.

    Log investment that would fall below `least` is not worth a fixed cost, and becomes -inf.
    """

    capital: Array
    productivity: Array
    log_investment: Array
    threshold: Array
    depreciation: float
    least: float = -np.inf

    def invest(self, capital: Array, productivity: Array) -> Array:
        at = [_position(capital, self.capital), _position(productivity, self.productivity)]
        wanted = map_coordinates(self.log_investment, at, order=1, mode="nearest")
        return np.where(wanted < self.least, -np.inf, wanted)

    def carry(self, capital: Array, investment: Array) -> Array:
        """The log stock carried into next year."""
        return np.log((1 - self.depreciation) * np.exp(capital) + np.exp(investment))

    def closes(self, stock: Array, productivity: Array) -> Array:
        return productivity < np.interp(stock, self.capital, self.threshold)

    def accumulate(self, productivity: Array, shocks: Array) -> tuple[Array, Array]:
        """(years, firms) log capital and investment of firms that never close."""
        capital, investment = shocks.copy(), np.empty_like(shocks)
        for year in range(len(capital)):
            if year:
                capital[year] += self.carry(capital[year - 1], investment[year - 1])
            investment[year] = self.invest(capital[year], productivity[year])
        return capital, investment


@dataclass(frozen=True)
class InvestmentProblem:
    curvature: float
    loading: float
    persistence: float
    productivity_sd: float
    depreciation: float
    capital_sd: float
    scrap: float | None = None  # None: firms never close
    resale: float = 0.0
    profit: Callable[[Array], Array] | None = None  # by w, in place of exp(loading w)

    @property
    def cost(self) -> float:
        profitability = np.exp((self.loading * self.productivity_sd) ** 2 / 2)
        user_cost = 1 / DISCOUNT - 1 + self.depreciation
        return self.curvature * profitability / (user_cost * self.depreciation)

    @lru_cache(maxsize=16)  # noqa: B019 - a sweep over the sample's size poses one problem
    def solve(self, tolerance: float = 1e-8, max_iterations: int = 5000) -> InvestmentPolicy:
        capital = np.linspace(-7, 7, 141)
        # Expected profit weighs high productivity heavily, so the grid reaches further up.
        sd = self.productivity_sd
        productivity = sd * np.linspace(-6, 6 + self.loading * sd, 101)
        innovation = sd * np.sqrt(1 - self.persistence**2)
        ahead = DISCOUNT * expectation(productivity, self.persistence * productivity, innovation).T
        broken = expectation(capital, capital - self.capital_sd**2 / 2, self.capital_sd)
        level, columns = np.exp(capital)[:, None], np.arange(len(productivity))
        earned = self.profit(productivity) if self.profit else np.exp(self.loading * productivity)
        profit = level**self.curvature * earned
        kept = (1 - self.depreciation) * level

        value, slope = profit / (1 - DISCOUNT), self.curvature * profit / level
        investment = np.full_like(profit, self.depreciation)
        for _ in range(max_iterations):
            staying, marginal = broken @ value, broken @ (slope * level) / level
            if self.scrap is not None:
                # The share of each productivity cell that lies above the threshold.
                closing = self.scrap + self.resale * level
                above = (0.5 + (staying - closing) / np.gradient(staying, axis=1)).clip(0, 1)
                staying = np.maximum(staying, closing)
                marginal = above * marginal + (1 - above) * self.resale
            future, future_slope = staying @ ahead, np.maximum(marginal @ ahead, 1e-12)

            at = _position(np.log(kept + investment), capital).clip(0, len(capital) - 1.000001)
            row, part = at.astype(int), at % 1
            below, beyond = future_slope[row, columns], future_slope[row + 1, columns]
            worth = below * (beyond / below) ** part
            # W between grid points, by the trapezoid rule on its derivative.
            rise = (np.exp(part * (capital[1] - capital[0])) - 1) * level[row, 0]
            reached = future[row, columns] + rise * (below + worth) / 2
            # Off the grid W goes on in a straight line, or investing there would be all cost.
            stock = kept + investment
            reached += (stock - stock.clip(level[0], level[-1])) * worth
            updated = profit - self.cost * investment**2 / 2 + reached
            error = np.abs(worth / self.cost - investment).max() / investment.max()
            if self.scrap is not None:  # otherwise the level of V affects no choice
                error = max(error, np.abs(updated / value - 1).max())
            value, slope = updated, self.curvature * profit / level + kept / level * worth
            investment = np.sqrt(investment * worth / self.cost)  # damped, for small firms
            if error < tolerance:
                threshold = self._threshold(broken @ value - self.resale * level, productivity)
                return InvestmentPolicy(
                    capital, productivity, np.log(investment), threshold, self.depreciation
                )
        raise NotConverged(f"the investment problem did not converge in {max_iterations} steps")

    def _threshold(self, staying: Array, productivity: Array) -> Array:
        if self.scrap is None:
            return np.full(len(staying), -np.inf)
        return np.array([np.interp(self.scrap, row, productivity) for row in staying])
