"""Firms that learn by exporting (De Loecker 2013), with a control and year and industry effects.

    y = beta_labor l + beta_capital k + beta_rainfall rainfall + effects + omega + e
    omega' = persistence omega + learning (export - 1/2) + xi
    P(export) = logistic(selection omega / productivity_sd + loyalty (last year's export - 1/2))

Foreign buyers choose their suppliers, and prefer the productive and those whom they know. They
pay the home price, so a firm takes any order: all that it gains is the learning. It foresees that
gain, and so invests more. Otherwise its year is that of `firms`, and it sees rainfall and the
effects when it sees omega. Rainfall and the year's effect are drawn afresh each year.

Returns are constant, so profit is linear in capital, and a unit of next year's capital is worth

    q(omega, export) = discount E[profit' + (1 - depreciation) q'],

which is a linear system on a grid. Investment is q over the cost of adjusting.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from iolab.dgp.base import Array, Layout, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.dgp.production.constant_returns import accumulate
from iolab.dgp.production.firms import Firms
from iolab.dgp.production.investment import DISCOUNT, breakdowns, burn_in, expectation
from iolab.dgp.production.panel import firm_layout, firm_years


@dataclass(frozen=True)
class LearningFirms:
    """Price takers whose productivity rises after they export."""

    n: int = option(500, "firms", (2, inf))
    years: int = option(5, "years in which each firm is seen", (2, inf))
    beta_labor: float = option(
        0.6, "output elasticity of labour; capital's is the rest", (0.05, 0.9)
    )
    learning: float = option(
        0.1, "what a year of exporting adds to next year's log productivity", (-0.5, 0.5)
    )
    persistence: float = option(0.7, "slope of log productivity in last year's", (0, 0.95))
    productivity_sd: float = option(0.2, "sd of log productivity if nobody learnt", (0.01, 1))
    selection: float = option(
        0.5, "rise in the log odds of exporting with one productivity_sd", (-5, 5)
    )
    loyalty: float = option(4.0, "rise in those log odds from having exported last year", (0, 10))
    noise_sd: float = option(0.1, "sd of the shock to log output that no firm foresees", (0, inf))
    wage_sd: float = option(
        0.3, "sd of the log wage, drawn afresh for each firm and year", (0.001, 2)
    )
    capital_sd: float = option(
        0.1, "sd of the breakdowns that move log capital after it is chosen", (0, 1)
    )
    depreciation: float = option(0.2, "share of capital that wears out each year", (0.01, 0.9))
    beta_rainfall: float = option(
        0.0, "effect on log output of rainfall, a standard normal control", (-1, 1)
    )
    year_sd: float = option(0.0, "sd of the years' effects on log output", (0, 1))
    industry_sd: float = option(0.0, "sd of the industries' effects on log output", (0, 1))
    industries: int = option(10, "industries, where industry_sd is above 0", (2, inf))

    layout: ClassVar[Layout] = firm_layout()

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def rows(self) -> int:
        return self.n * (burn_in(self.depreciation) + self.years)

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """A control or an effect that does nothing is not named."""
        named = {
            "controls": ("rainfall",) * bool(self.beta_rainfall),
            "absorb": ("year",) * bool(self.year_sd) + ("industry",) * bool(self.industry_sd),
            "shifters": ("export",),
        }
        return {role: names for role, names in named.items() if names}

    @property
    def truth(self) -> dict[str, float]:
        return {
            "beta_labor": self.beta_labor,
            "beta_capital": 1 - self.beta_labor,
            **({"beta_rainfall": self.beta_rainfall} if self.beta_rainfall else {}),
            "beta_export": self.learning,
        }

    @property
    def loading(self) -> float:
        """The elasticity of profit in productivity."""
        return 1 / (1 - self.beta_labor)

    @property
    def innovation_sd(self) -> float:
        return self.productivity_sd * np.sqrt(1 - self.persistence**2)

    def expected(self, productivity: Array, export: Array | float) -> Array:
        """Next year's productivity."""
        return self.persistence * productivity + self.learning * (export - 0.5)

    def export_chance(self, productivity: Array, before: Array | float) -> Array:
        odds = self.selection * productivity / self.productivity_sd + self.loyalty * (before - 0.5)
        return expit(odds)

    @cached_property
    def policy(self) -> tuple[Array, Array]:
        """A grid of productivity, and on it log investment without and with exports.

        The cost of adjusting is such that a firm whose profit stayed at omega = 0 would keep K = 1.
        """
        sd, drift = self.productivity_sd, abs(self.learning) / (2 - 2 * self.persistence)
        grid = np.linspace(-drift - 7 * sd, drift + (7 + self.loading * sd) * sd, 301)
        ahead = [expectation(grid, self.expected(grid, s), self.innovation_sd) for s in (0, 1)]
        chances = [self.export_chance(grid, s) for s in (0, 1)]
        motion = np.block([[a * (1 - p), a * p] for a, p in zip(ahead, chances, strict=True)])
        profit, kept = np.tile(np.exp(self.loading * grid), 2), DISCOUNT * (1 - self.depreciation)
        worth = np.linalg.solve(np.eye(len(motion)) - kept * motion, motion @ profit)
        return grid, np.log(self.depreciation * (1 - kept) * worth).reshape(2, -1)

    def invest(self, productivity: Array, export: Array) -> Array:
        """Log investment, in an industry whose effect is zero."""
        grid, table = self.policy
        return np.where(export, *(np.interp(productivity, grid, each) for each in table[::-1]))

    def history(self, rng: Generator) -> tuple[Array, Array]:
        """(years, firms) productivity and exporting, the years before the sample included."""
        shape = (burn_in(min(self.depreciation, 2 - 2 * self.persistence)) + self.years, self.n)
        productivity, draws = self.innovation_sd * rng.standard_normal(shape), rng.random(shape)
        export = (draws < 0.5).astype(int)
        for year in range(1, shape[0]):
            productivity[year] += self.expected(productivity[year - 1], export[year - 1])
            export[year] = draws[year] < self.export_chance(productivity[year], export[year - 1])
        return productivity, export

    def simulate(self, rng: Generator) -> Sample:
        (productivity, export), seen = self.history(rng), slice(-self.years, None)
        investment = self.invest(productivity, export)
        shocks = breakdowns(rng, export.shape, self.capital_sd)
        capital = accumulate(np.ones(self.n), investment, shocks, self.depreciation)[seen]

        rain, years, trades = rng.spawn(3)  # so that the rest are the same at every level
        rainfall, industry = (
            rain.standard_normal(capital.shape),
            np.arange(self.n) % self.industries,
        )
        lasting = self.industry_sd * trades.standard_normal(self.industries)[industry]
        passing = self.beta_rainfall * rainfall + self.year_sd * years.standard_normal(
            (self.years, 1)
        )
        # An industry's effect scales its profits, and so its investment and capital.
        size = self.loading * lasting
        firms = Firms(
            beta_labor=self.beta_labor,
            beta_capital=1 - self.beta_labor,
            noise_sd=self.noise_sd,
            wage_sd=self.wage_sd,
        )
        columns = firms.produce(capital + size, productivity[seen] + lasting + passing, rng)
        columns |= {"investment": investment[seen] + size, "export": export[seen]}
        if self.beta_rainfall:
            columns["rainfall"] = rainfall
        if self.industry_sd:
            columns["industry"] = np.broadcast_to(industry + 1, capital.shape)
        latent = {"productivity": productivity[seen].T.ravel()}
        return Sample(firm_years(None, **columns), {}, self.columns, {}, latent, self.layout)
