"""Markets whose consumers differ in income and in several tastes, and whose products form nests.

    u_ij = beta_constant + beta_x x_j + a_i p_j + xi_j
           + (sigma_x nu_i1 + pi_x y_i) x_j + sigma_constant nu_i2 + nested logit shock

Log income y has five equally likely values about a mean that differs between markets. The price
coefficient a_i is, by `price_taste`,

    linear        beta_prices + pi_prices y_i
    over_income   beta_prices / exp(y_i), as in Berry, Levinsohn and Pakes (1999)
    lognormal     beta_prices exp(log_sd_prices nu_i3 - log_sd_prices^2 / 2).

The nu are standard normal, and each pair has the correlation `taste_correlation`. The agents file
holds the incomes, and no nodes. A survey (Petrin 2002) asks people, drawn from all the markets,
for their income and what they bought; the researcher has only its means.
"""

from dataclasses import KW_ONLY, dataclass, replace
from itertools import combinations
from math import ceil, inf, log
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import CONSTANT, Array, Sample
from iolab.dgp.checks import require, require_memory
from iolab.dgp.demand.bertrand import Demand
from iolab.dgp.demand.blp import BLPMarkets, isolation_instruments
from iolab.dgp.demand.instruments import Columns
from iolab.dgp.demand.markets import ABOUT_SAVINGS, Draw, merger_columns, numbered, sample_of
from iolab.dgp.demand.nested import nest_instruments
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.integration import gauss_hermite
from iolab.dgp.options import option

QUINTILES = np.arange(-2, 3) / np.sqrt(2)  # with mean 0 and variance 1


@dataclass(frozen=True)
class ConsumerMarkets(BLPMarkets):
    """Bertrand oligopolies with incomes, correlated or log-normal tastes, nests and a survey."""

    n: int = 100
    firms: tuple[int, ...] | int = (3, 4, 5)
    products: tuple[int, ...] | int = (1, 2, 3)
    beta_constant: float = -0.5
    beta_x: float = 2.0
    gamma_constant: float = 1.0
    gamma_w: float = 1.5
    xi_sd: float = 0.3
    omega_sd: float = 0.3
    sigma_x: float = 2.0
    _: KW_ONLY
    sigma_constant: float = option(0.0, "standard deviation of tastes for buying at all", (0, 3))
    taste_correlation: float = option(0.0, "of each pair of unobserved tastes", (-0.45, 0.95))
    price_taste: Literal["linear", "over_income", "lognormal"] = option(
        "linear", "how the price coefficient differs between consumers"
    )
    log_sd_prices: float = option(
        0.3, "standard deviation of its logarithm", (0.01, 1), when={"price_taste": ["lognormal"]}
    )
    pi_prices: float = option(
        0.0, "its change with log income", (-inf, inf), when={"price_taste": ["linear"]}
    )
    pi_x: float = option(0.0, "change in the taste for x with log income", (-5, 5))
    income_sd: float = option(0.7, "standard deviation of log income within a market", (0.01, 2))
    income_range: float = option(0.5, "range of the markets' mean log incomes", (0, 4))
    respondents: int = option(0, "people in the survey, for each market", (0, 10**6))
    rho: float = option(0.0, "nesting parameter: near 1, buyers keep to a nest", (0, 0.95))
    nests: int = option(1, "nests of products", (1, 100))
    specialisation: float = option(
        0.0, "chance that a product is in its firm's nest, which firms 0 and 1 share", (0, 1)
    )
    merger: bool = option(False, "firms 0 and 1 are about to merge")
    cost_savings: float = option(0.0, ABOUT_SAVINGS, (0, 0.9), when={"merger": [True]})

    def __post_init__(self) -> None:
        super().__post_init__()
        require(not self.bimodality, "bimodality is for the studies blp and merger")
        require(not self.merger or np.min(self.firms) > 1, "a merger needs two firms")
        richest = self.income_range / 2 + self.income_sd * QUINTILES[-1]
        require(
            self.price_taste != "linear"
            or abs(self.pi_prices) * richest <= -0.9 * self.beta_prices,
            "pi_prices is too large: some consumers would hardly mind higher prices",
        )
        require(
            self.price_taste == "linear" or self.beta_prices < 0, "beta_prices must be negative"
        )

    @property
    def spreads(self) -> dict[str, float]:
        """The standard deviation of each unobserved taste, or of its logarithm."""
        price = self.log_sd_prices * (self.price_taste == "lognormal")
        others = {CONSTANT: self.sigma_constant, "prices": price}
        return {"x": self.sigma_x} | {name: spread for name, spread in others.items() if spread}

    @property
    def interactions(self) -> dict[tuple[str, str], float]:
        """Each pi that is not zero, by characteristic and demographic."""
        pis = {
            ("x", "log_income"): self.pi_x,
            ("prices", "log_income"): self.pi_prices * (self.price_taste == "linear"),
            ("prices", "inverse_income"): self.beta_prices * (self.price_taste == "over_income"),
        }
        return {names: value for names, value in pis.items() if value}

    @property
    def columns(self) -> dict[str, Any]:
        columns = super().columns | {"random": tuple(self.spreads)}
        if self.price_taste == "over_income":
            columns["x"] = (CONSTANT, "x")
        for role, names in zip(
            ("interacted", "demographics"), zip(*self.interactions, strict=True), strict=False
        ):
            columns[role] = tuple(dict.fromkeys(names))
        return columns

    @property
    def truth(self) -> dict[str, float]:
        spreads, roles = self.spreads, self.columns
        truth = super().truth | {"rho": self.rho}
        truth |= {f"sigma_{name}": spread for name, spread in spreads.items()}
        truth |= {
            f"correlation_{a}_{b}": self.taste_correlation for a, b in combinations(spreads, 2)
        }
        for name in roles.get("interacted", ()):
            for trait in roles["demographics"]:
                truth[f"pi_{name}_{trait}"] = self.interactions.get((name, trait), 0.0)
        if self.price_taste == "over_income":
            truth["beta_prices"] = 0.0
        if spread := spreads.get("prices"):
            truth["log_sd_prices"] = spread
            truth["log_mean_prices"] = log(-self.beta_prices) - spread**2 / 2
            truth["sigma_prices"] = -self.beta_prices * float(np.sqrt(np.expm1(spread**2)))
        return truth

    def simulate(self, rng: Generator) -> Sample:
        draw = self.draw(self.n, rng)
        recorded = replace(draw, columns=self.recorded(draw.columns, rng))
        sample = sample_of(recorded, self.columns, self.layout)
        if not self.respondents:
            return sample
        return replace(sample, tables={**sample.tables, "micro": self.survey(draw, rng)})

    def draw(self, markets: int, rng: Generator) -> Draw:
        columns, utility, costs = self.primitives(markets, rng)
        market, firm, x = columns["market_ids"], columns["firm_ids"], columns["x"]
        loyal, anywhere = rng.random(len(x)), rng.integers(self.nests, size=len(x))
        nests = np.where(loyal < self.specialisation, firm // 2 % self.nests, anywhere)
        means = self.income_range * (rng.random(markets) - 0.5)
        income = means[:, None] + self.income_sd * QUINTILES
        agents = None
        if self.interactions or self.respondents:
            agents = {
                "market_ids": np.repeat(np.arange(markets), len(QUINTILES)),
                "weights": np.full(income.size, 1 / len(QUINTILES)),
                "log_income": income.ravel(),
                "inverse_income": np.exp(-income.ravel()),
            }

        tastes, y, weights = self._consumers(income if agents else income[:, :1], len(x))
        slopes = self._price_coefficients(tastes, y)
        utilities = (utility[:, None] + tastes.get(CONSTANT, 0.0)) + costs[:, None] * slopes[market]
        utilities += x[:, None] * (tastes["x"] + self.pi_x * y)[market]
        at_cost = Demand(market, costs, utilities, slopes, weights, nests, self.rho)

        instruments = isolation_instruments(columns)
        if self.rho or self.nests > 1:
            instruments |= nest_instruments(columns, nests)
            columns["nesting_ids"] = nests
        if self.interactions and self.income_range:
            shifted = {"income": np.ones(len(x)), "income x": x, "income w": columns["w"]}
            instruments |= {name: means[market] * each for name, each in shifted.items()}
        columns |= merger_columns(firm, self.cost_savings) if self.merger else {}
        columns |= numbered({"w": columns["w"]} | instruments) | numbered(instruments, "supply")
        return self.solved(columns, at_cost, agents)

    def _consumers(self, income: Array, rows: int) -> tuple[Columns, Array, Array]:
        """Each income with every node: tastes (consumers,); log incomes and weights by market."""
        spreads, groups = np.array([*self.spreads.values()]), income.shape[1]
        size = max(15 if len(spreads) == 1 else 9, ceil(3 * spreads.max() ** 2))
        count = groups * size ** len(spreads)
        require_memory(60.0 * rows * count, f"{count:,} consumers in each market")
        nodes, weights = gauss_hermite(size, len(spreads))
        correlation = np.where(np.eye(len(spreads)), 1.0, self.taste_correlation)
        tastes = np.tile(nodes @ np.linalg.cholesky(correlation).T * spreads, (groups, 1))
        return (
            dict(zip(self.spreads, tastes.T, strict=True)),
            np.repeat(income, len(nodes), axis=1),
            np.tile(weights / groups, (len(income), groups)),
        )

    def _price_coefficients(self, tastes: Columns, log_income: Array) -> Array:
        if self.price_taste == "linear":
            return self.beta_prices + self.pi_prices * log_income
        if self.price_taste == "over_income":
            return self.beta_prices * np.exp(-log_income)
        logs = np.broadcast_to(tastes["prices"] - self.log_sd_prices**2 / 2, log_income.shape)
        return self.beta_prices * np.exp(logs)

    def survey(self, draw: Draw, rng: Generator) -> pd.DataFrame:
        """Buyers' mean log income, alone and times the x and the price of what they bought."""
        assert draw.agents is not None
        demand, size = draw.demand, self.respondents * self.n
        bought = demand.choices[0] * demand.weights[demand.market] / self.n
        bought = bought.reshape(len(bought), len(QUINTILES), -1).sum(axis=2)
        counts = rng.multinomial(size, [*bought.ravel(), 0])[:-1].reshape(bought.shape)
        if not counts.any():
            raise DataError("nobody in the survey buys anything: raise respondents")
        income = draw.agents["log_income"].reshape(self.n, -1)[demand.market]
        incomes = (counts * income).sum(axis=1) / counts.sum()
        moments = {
            "E[log_income | inside]": incomes.sum(),
            "E[log_income * x | inside]": incomes @ draw.columns["x"],
            "E[log_income * prices | inside]": incomes @ demand.prices,
        }
        return pd.DataFrame({"moment": [*moments], "value": moments.values(), "observations": size})
