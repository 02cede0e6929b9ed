"""Firms whose optimal choices make Olley-Pakes, Levinsohn-Petrin and ACF all valid.

    Y = min{L^beta_labor K^beta_capital exp(omega), M} exp(e),    omega a normal AR(1)

Within a year a firm sees omega, invests and orders materials M; then it sees its wage W, which
is drawn afresh each year, and hires; last comes the noise e. Output sells at 1 net of the
materials used, and each unit ordered costs `order_cost` more, used or not.

- Investment and materials are set before the wage is known, so each is a strictly increasing
  function of omega alone, given capital.
- No firm hires more than its materials can occupy, so y = beta_labor l + beta_capital k +
  omega + e holds exactly, and the wage moves labour given capital and either proxy.
- Breakdowns move capital given last year's state. Without them capital is a function of that
  state, and a second capital coefficient fits the law of motion about as well as the true one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq
from scipy.special import ndtr

from iolab.dgp.base import Array, Layout, Sample
from iolab.dgp.checks import require
from iolab.dgp.options import option
from iolab.dgp.production.investment import InvestmentProblem
from iolab.dgp.production.investors import Investors
from iolab.dgp.production.panel import firm_layout, firm_years


def planning_wage(sd: float, cost: float) -> float:
    """The log wage at which a firm just uses up its order, where that wage has mean 0 and `sd`.

    A last unit of materials earns 1 - W / W* if W < W*; the order equates its mean to its cost.
    """
    if not sd:
        return -np.log1p(-cost)

    def gain(wage: float) -> float:
        earned = ndtr(wage / sd) - np.exp(sd**2 / 2 - wage) * ndtr(wage / sd - sd)
        return earned - cost

    return brentq(gain, -10 * sd, 10, xtol=1e-14)


@dataclass(frozen=True)
class Firms(Investors):
    """Price takers that invest, order materials and then hire, knowing their productivity."""

    wage_sd: float = option(0.3, within=(0.001, 2))
    order_cost: float = option(
        0.01, "cost of each unit of materials ordered, used or not", (1e-6, 0.9)
    )

    layout: ClassVar[Layout] = firm_layout()

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.beta_labor + self.beta_capital <= 1 + 1e-9,
            "beta_labor + beta_capital must be at most 1, since firms take prices as given",
        )

    @property
    def problem(self) -> InvestmentProblem:
        return self.problem_with(self.beta_labor, self.beta_capital, self.productivity_sd)

    @cached_property
    def planning_wage(self) -> float:
        return planning_wage(self.wage_sd, self.order_cost)

    def produce(self, capital: Array, productivity: Array, rng: Generator) -> dict[str, Array]:
        """The year's orders, hiring and output."""
        wage = self.wage_sd * rng.standard_normal(capital.shape)
        base = self.beta_capital * capital + productivity
        most = (np.log(self.beta_labor) + base - self.planning_wage) / (1 - self.beta_labor)
        labor = most - np.maximum(wage - self.planning_wage, 0) / (1 - self.beta_labor)
        noise = self.noise(capital.shape, rng)
        return {
            "output": self.beta_labor * labor + base + noise,
            "labor": labor,
            "capital": capital,
            "materials": self.beta_labor * most + base,
            "wage": wage,
        }

    def history(self, rng: Generator) -> tuple[Array, Array, Array]:
        """(years, firms) productivity, log capital and log investment."""
        productivity = self.path(self.productivity_sd, rng)
        capital, investment, _ = self.invest(productivity, rng)
        return productivity[-self.years :], capital, investment

    def simulate(self, rng: Generator) -> Sample:
        productivity, capital, investment = self.history(rng)
        investment = np.where(np.isfinite(investment), investment, np.nan)
        table = firm_years(**self.produce(capital, productivity, rng), investment=investment)
        return Sample(table, latent={"productivity": productivity.T.ravel()}, layout=self.layout)
