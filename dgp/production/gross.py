"""Gross output with one flexible input, the setting of Gandhi, Navarro and Rivers (2020).

    y = beta_labor l + beta_capital k + beta_materials m + omega + e

A year ahead a firm invests, then sees next year's wage and hires. It buys materials once it sees
omega, at the same price as every other firm in every year. So m is an exact function of
(l, k, omega), and nothing moves it that could serve as an instrument.
"""

from dataclasses import dataclass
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
class GrossOutput(Investors):
    """Price takers that fix labour and capital a year ahead, and buy materials freely."""

    beta_labor: float = option(0.2, within=(0.01, 0.9))
    beta_capital: float = option(0.2, within=(0.05, 0.9))
    beta_materials: float = option(0.5, "output elasticity of materials", (0.01, 0.9))
    productivity_sd: float = option(0.2)

    layout: ClassVar[Layout] = firm_layout(
        share=Role("log share of materials in revenue", optional=True)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            sum(self.truth.values()) <= 1 + 1e-9,
            "the three elasticities must sum to at most 1, since firms take prices as given",
        )

    @property
    def truth(self) -> dict[str, float]:
        return {**super().truth, "beta_materials": self.beta_materials}

    @property
    def problem(self) -> InvestmentProblem:
        """Up to a constant, hiring on a forecast leaves expected profit as if omega were known."""
        flexible = self.beta_labor + self.beta_materials
        return self.problem_with(flexible, self.beta_capital, self.productivity_sd)

    def simulate(self, rng: Generator) -> Sample:
        path, seen = self.path(self.productivity_sd, rng), slice(-self.years, None)
        capital, investment, shocks = self.invest(path, rng)
        wage = self.wage_sd * rng.standard_normal(capital.shape)

        # With optimal materials, log planned output is power * (b_l l + b_k k + omega + shift).
        power = 1 / (1 - self.beta_materials)
        shift = self.beta_materials * np.log(self.beta_materials)
        mean = self.beta_capital * (capital - shocks - self.capital_sd**2 / 2)
        mean += self.persistence * path[-self.years - 1 : -1] + shift
        variance = (self.beta_capital * self.capital_sd) ** 2
        variance += self.productivity_sd**2 * (1 - self.persistence**2)
        # The wage bill is beta_labor times expected output.
        labor = np.log(self.beta_labor) - wage + power * mean + power**2 * variance / 2
        labor /= 1 - power * self.beta_labor
        planned = self.beta_labor * labor + self.beta_capital * capital + path[seen] + shift
        materials = power * planned + np.log(self.beta_materials)
        output = power * planned + self.noise(capital.shape, rng)
        table = firm_years(
            output=output,
            labor=labor,
            capital=capital,
            materials=materials,
            wage=wage,
            investment=investment,
            share=materials - output,
        )
        return Sample(table, latent={"productivity": path[seen].T.ravel()}, layout=self.layout)
