"""Four brands in several cities, under two-stage budgeting (Hausman, Leonard and Zona 1994).

    top      log(X / P) = e log P + 0.8 log income + u
    bottom   w = AIDS shares + taste,  where the tastes sum to zero

Each brand has its own firm, which sets its price to maximise expected profit (p - c) w X / p.
It sees u and part of the tastes. Costs have a national part and a local one, while tastes
are local: so prices in other cities are valid instruments.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample, named
from iolab.dgp.checks import check_options
from iolab.dgp.demand.aids import AlmostIdeal, pair_names, target_names
from iolab.dgp.errors import NotConverged
from iolab.dgp.options import option

BRANDS = 4
SHARES = tuple(f"shares{j}" for j in range(BRANDS))
PRICES = tuple(f"prices{j}" for j in range(BRANDS))
INCOME_ELASTICITY = 0.8
LOG_COSTS = np.array([0.4, 0.0, -0.4, -0.8])  # from the premium brand to the cheapest
BETA = np.array([0.12, 0.04, -0.04, -0.12])
GAMMA = np.array([[-30, 15, 10, 5], [15, -36, 11, 10], [10, 11, -36, 15], [5, 10, 15, -30]]) / 100
SYSTEM = AlmostIdeal(0.25 - GAMMA @ LOG_COSTS, BETA, GAMMA)


@dataclass(frozen=True)
class Budgeting:
    """Four Bertrand brands in several cities, with AIDS shares of a category's budget."""

    n: int = option(100, "periods", (10, inf))
    cities: int = option(4, "cities, each a market in every period", (2, inf))
    foresight: float = option(
        0.0, "share of the tastes' variance that firms see before they set prices", (0, 1)
    )
    taste_sd: float = option(
        0.015, "standard deviation of the taste shock to a budget share", (0, 0.03)
    )
    category_elasticity: float = option(
        -0.8, "elasticity of the category's real spending in its price index", (-2, -0.5)
    )
    national_cost_sd: float = option(
        0.1, "standard deviation of a brand's log cost shock common to all cities", (0, 0.15)
    )
    local_cost_sd: float = option(
        0.04, "standard deviation of a brand's log cost shock in one city", (0, 0.1)
    )

    layout: ClassVar[Layout] = Layout(
        roles={
            "shares": Role("each good's budget share", many=True, prefix="shares", support="share"),
            "prices": Role(
                "each good's price, in the same order",
                many=True,
                prefix="prices",
                support="positive",
            ),
            "expenditure": Role("total expenditure on these goods, in levels", support="positive"),
            "period": Role("the period; errors are clustered by it", "label", optional=True),
            "city": Role("the city, for multistage", "label", optional=True, exact=True),
            "income": Role("income in levels, for multistage", optional=True, support="positive"),
        },
        unit="period",
        period="period",
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {"shares": SHARES, "prices": PRICES}
    known: ClassVar[dict[str, float]] = {"alpha_0": SYSTEM.alpha_0}

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def rows(self) -> int:
        return self.n * self.cities

    def spending(self, log_prices: Array, level: Array, taste: Array) -> tuple[Array, Array]:
        """Budget shares and log expenditure; `level` is the top equation's income term plus u."""
        log_index = SYSTEM.log_index(log_prices)
        real = level + self.category_elasticity * log_index
        return SYSTEM.shares(log_prices, real) + taste, real + log_index

    def equilibrium(self, log_costs: Array, level: Array, seen_taste: Array) -> Array:
        """Log prices at which p / c = e / (1 + e), with e each brand's own total elasticity."""
        log_prices, category = log_costs + 0.5, self.category_elasticity
        for _ in range(500):
            shares, _ = self.spending(log_prices, level, seen_taste)
            weights = SYSTEM.index_weights(log_prices)
            # -w (1 + e): how fast revenue falls with the log price, per unit of expenditure.
            loss = -np.diag(GAMMA) - weights * (category * BETA + (1 + category) * shares)
            if (loss <= 0).any() or (shares + loss <= 0).any():
                break
            residual = log_costs + np.log1p(shares / loss) - log_prices
            if np.abs(residual).max() < 1e-12:
                return log_prices
            log_prices = log_prices + 0.7 * residual
        raise NotConverged("no price equilibrium was found: lower the cost or taste spreads")

    def _outcomes(self, national: Array, local: Array) -> dict[str, Array]:
        """Markets from standard normals: `national` is (rows, 4) and `local` (rows, 14)."""
        costs, seen, unseen, (income, u) = *np.split(local[:, :12], 3, axis=1), local[:, 12:].T
        log_costs = LOG_COSTS + self.national_cost_sd * national + self.local_cost_sd * costs
        spread = self.taste_sd * np.sqrt(BRANDS / (BRANDS - 1))
        seen = spread * np.sqrt(self.foresight) * (seen - seen.mean(1, keepdims=True))
        unseen = spread * np.sqrt(1 - self.foresight) * (unseen - unseen.mean(1, keepdims=True))
        log_income = 0.5 + 0.25 * income
        level = INCOME_ELASTICITY * log_income + 0.05 * u
        log_prices = self.equilibrium(log_costs, level, seen)
        shares, log_expenditure = self.spending(log_prices, level, seen + unseen)
        return {
            "shares": shares,
            "log_prices": log_prices,
            "log_expenditure": log_expenditure,
            "log_income": log_income,
            "log_costs": log_costs,
            "level": level,
            "seen_taste": seen,
        }

    @cached_property
    def truth(self) -> dict[str, float]:
        # The model is nearly linear in its shocks, so antithetic pairs give its means to 1e-5.
        draws = np.random.default_rng(0).standard_normal((5000, 18))
        draws = np.vstack([draws, -draws])
        markets = self._outcomes(draws[:, :BRANDS], draws[:, BRANDS:])
        shares = markets["shares"].mean(axis=0)
        weights = SYSTEM.index_weights(markets["log_prices"].mean(axis=0))
        total = SYSTEM.elasticities(shares, weights, self.category_elasticity)
        return {
            **named(target_names(SHARES, PRICES), SYSTEM.targets(shares, weights)),
            "category_elasticity": self.category_elasticity,
            "income_elasticity": INCOME_ELASTICITY,
            **named(pair_names("total_elasticity", SHARES, PRICES), total.flat),
        }

    def simulate(self, rng: Generator) -> Sample:
        period, city = np.divmod(np.arange(self.rows), self.cities)
        national = rng.standard_normal((self.n, BRANDS))[period]
        markets = self._outcomes(national, rng.standard_normal((self.rows, 14)))
        if markets["shares"].min() <= 0:
            raise NotConverged("a brand sells nothing: lower the cost or taste spreads")
        frame = pd.DataFrame(
            {
                "period": period,
                "city": city,
                **dict(zip(SHARES, markets["shares"].T, strict=True)),
                **dict(zip(PRICES, np.exp(markets["log_prices"]).T, strict=True)),
                "expenditure": np.exp(markets["log_expenditure"]),
                "income": np.exp(markets["log_income"]),
            }
        )
        return Sample(
            frame, known=self.known, columns=self.columns, latent=markets, layout=self.layout
        )
