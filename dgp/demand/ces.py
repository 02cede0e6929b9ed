"""CES demand with characteristics (Anderson, de Palma and Thisse 1987; Dube, Hortacsu, Joo 2021).

A consumer spreads a fixed budget over the products and a numeraire, with elasticity of
substitution sigma. With quality d_j = x_j'beta + xi_j, the budget shares are a logit in logs:

    b_j = exp(d_j) p_j^(1 - sigma) / (1 + sum_k exp(d_k) p_k^(1 - sigma))

The own-price elasticity is -sigma + (sigma - 1) b_j. A Bertrand firm with budget share B sets
(p - c) / p = 1 / (sigma - (sigma - 1) B) on all of its products.
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role
from iolab.dgp.checks import check_options
from iolab.dgp.demand.balanced import BalancedMarkets
from iolab.dgp.demand.instruments import Columns
from iolab.dgp.demand.products import POSITIVE_PRICES, instrument_columns, product_layout
from iolab.dgp.errors import NotConverged
from iolab.dgp.options import option

FIRMS = np.array([0, 0, 1, 1, 2, 2])
BETA_CONSTANT, BETA_X = -1.0, 1.0


def budget_shares(qualities: Array, prices: Array, sigma: float, market: Array) -> Array:
    utilities, excess = qualities + (1 - sigma) * np.log(prices), np.zeros(market.max() + 1)
    if utilities.max() > 600:  # close substitutes would overflow
        np.maximum.at(excess, market, utilities - 600)
    weights = np.exp(utilities - excess[market])
    return weights / (np.exp(-excess) + np.bincount(market, weights))[market]


def lerner_index(shares: Array, sigma: float, firm: Array) -> Array:
    """`firm` codes differ between markets."""
    return 1 / (sigma - (sigma - 1) * np.bincount(firm, shares)[firm])


def ces_outcomes(
    shares: Array, prices: Array, sigma: float, firm: Array | None
) -> dict[str, Array]:
    outcomes = {"elasticity": -sigma + (sigma - 1) * shares}
    if firm is not None:
        outcomes["markup"] = prices * lerner_index(shares, sigma, firm)
        outcomes["cost"] = prices - outcomes["markup"]
    return outcomes


def ces_prices(qualities: Array, costs: Array, sigma: float, market: Array, firm: Array) -> Array:
    """Bertrand prices, by Newton steps in each firm's own log prices.

    A firm's residual is convex in its price and rises with its rivals'. So from the lowest markup
    that any firm would set, prices climb to the equilibrium and never pass it.
    """
    prices = costs * sigma / (sigma - 1)
    for _ in range(2000):
        shares = budget_shares(qualities, prices, sigma, market)
        lerner = lerner_index(shares, sigma, firm)
        cost_ratio = np.maximum(1 - lerner, 1e-12)  # a share may round to one on the way
        residual = np.log(costs / cost_ratio / prices)
        if (np.abs(residual) < np.maximum(1e-12, 1e-14 / cost_ratio)).all():
            return prices
        prices = prices * np.exp(residual / (sigma * lerner))
    raise NotConverged("no equilibrium prices were found for CES demand")


@dataclass(frozen=True)
class CESMarkets(BalancedMarkets):
    """Three Bertrand firms of two products each, under CES demand."""

    n: int = option(100, "markets", (5, inf))
    substitution_elasticity: float = option(
        4.0, "elasticity of substitution between products", (1.01, 100)
    )
    quality_sd: float = option(0.5, "standard deviation of unobserved quality", (0, 5))
    cost_spread: float = option(
        0.4, "standard deviation of log cost given x; the shifter is 64% of its variance", (0, 2)
    )
    correlation: float = option(
        0.5, "correlation of unobserved quality and unobserved log cost", (-1, 1)
    )

    layout: ClassVar[Layout] = product_layout(
        budget_shares=Role(
            "the share of the budget, the outside good's spending included", support="share"
        ),
        prices=POSITIVE_PRICES,
        shares=Role("the share of all units bought, for logit_iv", optional=True, support="share"),
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {
        "x": ("constant", "prices", "x"),
        "demand_instruments": instrument_columns(1),
    }

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def firms(self) -> Array:
        return FIRMS

    @property
    def coefficients(self) -> dict[str, float]:
        return {
            "substitution_elasticity": self.substitution_elasticity,
            "beta_constant": BETA_CONSTANT,
            "beta_x": BETA_X,
        }

    def markets(self, size: int, rng: Generator) -> Columns:
        (market, firm), sigma = self.codes(size), self.substitution_elasticity
        x, shifter, xi, noise = rng.standard_normal((4, len(market)))
        omega = self.correlation * xi + np.sqrt(1 - self.correlation**2) * noise
        qualities = BETA_CONSTANT + BETA_X * x / 2 + self.quality_sd * xi
        costs = np.exp(0.1 * x + self.cost_spread * (0.8 * shifter + 0.6 * omega))
        prices = ces_prices(qualities, costs, sigma, market, firm)
        budget = budget_shares(qualities, prices, sigma, market)
        # Units bought with a budget of one: b / p of each product, and the rest in numeraire.
        units = 1 + np.bincount(market, budget / prices - budget)
        columns = {
            "budget_shares": budget,
            "shares": budget / prices / units[market],
            "prices": prices,
            "x": x / 2,
            "demand_instruments0": shifter,
            "costs": costs,
            "qualities": qualities,
        }
        return {name: column.reshape(size, -1) for name, column in columns.items()}

    def outcomes(self, markets: Columns, market: Array, firm: Array) -> Columns:
        shares, prices = markets["budget_shares"].ravel(), markets["prices"].ravel()
        return ces_outcomes(shares, prices, self.substitution_elasticity, firm)
