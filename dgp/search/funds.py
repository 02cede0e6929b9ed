"""Funds that investors sample one by one (Carlson and McAfee 1983; Hortacsu and Syverson 2004).

    u_j = beta quality_j - price_j + xi_j,    rho_j proportional to visibility_j^sampling_power

Everybody ranks funds alike and draws fund j with probability rho_j. With funds in rising order of
u and S_j = sum_{k>=j} rho_k, an investor accepts j if their search cost exceeds
c_j = sum_k rho_k max(u_k - u_j, 0). With G and g the costs' distribution and density,

    share_j / rho_j = D_j = sum_{k<=j} (G(c_{k-1}) - G(c_k)) / S_k,    c_0 infinite
    dD_j / du_j = g(c_j) + rho_j sum_{k<=j} (g(c_{k-1}) - g(c_k)) / S_k

Search costs are exponential. Demand is then log-concave in the fund's own price, so prices that
solve the first-order conditions are a Nash equilibrium.
"""

from dataclasses import dataclass
from math import inf, log
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import NotConverged
from iolab.dgp.options import option


def from_here_up(values: Array) -> Array:
    """Each column plus those after it."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]


def demand(utility: Array, sampling: Array, mean_cost: float) -> tuple[Array, Array]:
    """Shares and their derivatives in own utility; all are (markets, funds)."""
    place = np.arange(len(utility))[:, None], np.argsort(utility, axis=1)
    u, rho = utility[place], sampling[place]
    better = from_here_up(rho)
    accept = np.exp(-(from_here_up(rho * u) - better * u) / mean_cost)
    per_visit = np.cumsum(np.diff(accept, axis=1, prepend=0) / better, axis=1)
    shares, slopes = np.empty_like(u), np.empty_like(u)
    shares[place], slopes[place] = rho * per_visit, rho * (accept - rho * per_visit) / mean_cost
    return shares, slopes


def equilibrium_prices(value: Array, costs: Array, sampling: Array, mean_cost: float) -> Array:
    """Nash prices, by damped steps on the first-order conditions; utility is value less price."""
    prices = costs + mean_cost
    for _ in range(2000):
        shares, slopes = demand(value - prices, sampling, mean_cost)
        gap = costs + shares / slopes - prices
        if np.abs(gap).max() < 1e-11 * mean_cost:
            return prices
        prices = prices + 0.4 * gap
    raise NotConverged("the funds' prices did not converge")


@dataclass(frozen=True)
class Funds:
    """Funds that set Nash prices for investors who sample them one by one."""

    n: int = option(50, "markets", (2, inf))
    funds: int = option(20, "funds in each market", (3, 1000))
    beta_quality: float = option(0.5, "worth of a unit of observed quality, in money", (-inf, inf))
    quality_sd: float = option(0.3, "standard deviation of unobserved quality, in money", (0, inf))
    sampling_power: float = option(
        0.5, "elasticity of a fund's sampling weight in its visibility", (0, 2)
    )
    mean_search_cost: float = option(1.0, "mean of the exponential search costs", (0.01, inf))

    layout: ClassVar[Layout] = Layout(
        roles={
            "market": Role("the market, such as a year", "label"),
            "fund": Role("the fund", "label"),
            "share": Role(
                "its share or sales; each market is rescaled to sum to 1", support="positive"
            ),
            "price": Role("its price", support="positive"),
            "cost": Role("its marginal cost, in the price's units"),
            "x": Role("attributes that investors value", many=True),
            "visibility": Role(
                "a positive shifter of sampling but not of utility",
                optional=True,
                support="positive",
            ),
        },
        key=("market", "fund"),
        unit="market",
        together=("market",),
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {"x": ("quality",)}

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def rows(self) -> int:
        return self.n * self.funds

    @property
    def truth(self) -> dict[str, float]:
        return {
            "beta_quality": self.beta_quality,
            "quality_sd": self.quality_sd,
            "taste_sd": 0.0,
            "sampling_power": self.sampling_power,
            "search_cost_q25": -self.mean_search_cost * log(0.75),
        }

    def simulate(self, rng: Generator) -> Sample:
        shape = (self.n, self.funds)
        quality, costs = rng.uniform(0, 2, shape), rng.uniform(0.5, 1.5, shape)
        visibility = np.exp(rng.uniform(0, 2.5, shape))
        value = self.beta_quality * quality + self.quality_sd * rng.normal(size=shape)
        sampling = visibility**self.sampling_power
        sampling /= sampling.sum(axis=1, keepdims=True)
        prices = equilibrium_prices(value, costs, sampling, self.mean_search_cost)
        market, fund = np.indices(shape) + 1
        table = {
            "market": market,
            "fund": fund,
            "share": demand(value - prices, sampling, self.mean_search_cost)[0],
            "price": prices,
            "cost": costs,
            "quality": quality,
            "visibility": visibility,
        }
        return Sample(
            pd.DataFrame({k: v.ravel() for k, v in table.items()}),
            columns=self.columns,
            layout=self.layout,
        )
