"""Monopolistic competition with demand shocks, as in Klette and Griliches (1996).

    q = beta_labor l + beta_capital k + omega                      planned output
    q = q_industry - eta (p - p_industry) + u                      demand

A firm sees omega, its demand shock u, its wage and its industry's demand, and hires so that price
is `markup` = eta / (eta - 1) times marginal cost. Noise then moves the quantity sold at that price.
omega and u are AR(1) with the same persistence; wages and industry demand are drawn afresh each
year. Materials are proportional to planned output and, as in ACF's designs, their cost is ignored.

Each industry has a continuum of firms, of which the sample holds a few. Revenue and wages are
deflated by the industry's price index.
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Layout, Role, Sample
from iolab.dgp.checks import require
from iolab.dgp.options import option
from iolab.dgp.production.investment import InvestmentProblem
from iolab.dgp.production.investors import Investors
from iolab.dgp.production.panel import firm_layout, firm_years


@dataclass(frozen=True)
class PriceSetters(Investors):
    """Firms that set prices against isoelastic demand with firm and industry shocks."""

    beta_labor: float = option(0.6, within=(0.05, 0.95))
    beta_capital: float = option(0.4, within=(0.05, 2))
    industries: int = option(20, "industries, among which the firms are divided evenly", (1, inf))
    markup: float = option(1.33, "price over marginal cost", (1.001, 10))
    demand_sd: float = option(0.5, "sd of the persistent shock to a firm's log demand", (0, 3))
    industry_sd: float = option(0.3, "sd of the yearly shock to an industry's log demand", (0, 2))

    layout: ClassVar[Layout] = firm_layout(
        industry_output=Role("log quantity index of the firm's industry", optional=True)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.beta_labor + self.beta_capital <= self.markup,
            "beta_labor + beta_capital must be at most the markup, or profit has no maximum",
        )

    @property
    def truth(self) -> dict[str, float]:
        return {**super().truth, "markup": self.markup}

    @property
    def problem(self) -> InvestmentProblem:
        """The state is revenue productivity, omega / markup + u / eta."""
        sd = np.hypot(self.productivity_sd, self.demand_sd * (self.markup - 1)) / self.markup
        return self.problem_with(self.beta_labor / self.markup, self.beta_capital / self.markup, sd)

    def simulate(self, rng: Generator) -> Sample:
        inverse, labor_share = 1 - 1 / self.markup, self.beta_labor / self.markup  # 1 / eta
        productivity, demand = self.path(self.productivity_sd, rng), self.path(self.demand_sd, rng)
        state, seen = productivity / self.markup + inverse * demand, slice(-self.years, None)
        capital, investment, _ = self.invest(state, rng)

        # Industry demand is p_industry + q_industry / eta. Every firm's output has the same
        # elasticity to it, which is therefore the quantity index's; base years are arbitrary.
        level = self.industry_sd * rng.standard_normal((self.years, self.industries))
        level = level[:, np.arange(self.n) % self.industries]
        industry_output = self.beta_labor / (1 - labor_share) * level
        wage = self.wage_sd * rng.standard_normal(capital.shape)
        wage -= level - inverse * industry_output

        base = self.beta_capital / self.markup * capital + state[seen] + inverse * industry_output
        labor = (np.log(labor_share) + base - wage) / (1 - labor_share)
        planned = self.beta_labor * labor + self.beta_capital * capital + productivity[seen]
        noise = self.noise(capital.shape, rng)
        table = firm_years(
            output=planned + noise,
            labor=labor,
            capital=capital,
            materials=planned,
            wage=wage,
            investment=investment,
            revenue=labor_share * labor + base + noise,
            industry_output=industry_output,
        )
        latent = {"productivity": productivity[seen].T.ravel(), "demand": demand[seen].T.ravel()}
        return Sample(table, latent=latent, layout=self.layout)
