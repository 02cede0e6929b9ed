"""The three Monte Carlo designs of Ackerberg, Caves and Frazer (2015).

    y = 0.6 l + 0.4 k + omega + e,    m = 0.6 (planned l) + 0.4 k + omega

    design   wages differ   labour is hired     labour misses its plan
    1        yes            half a year early   no
    2        no             with materials      yes
    3        yes            half a year early   yes

Firms start with next to no capital, differ in their cost of adjusting it, and are seen in the last
`years` of 100. Design 1 suits ACF, design 2 suits LP as well, and design 3 suits neither.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar, Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Layout, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.dgp.production.constant_returns import HORIZON, ForwardSum, accumulate
from iolab.dgp.production.investment import autoregression
from iolab.dgp.production.panel import firm_layout, firm_years

LABOR, CAPITAL = 0.6, 0.4
PRODUCTIVITY_SD, NOISE_SD = 0.3, 0.1
DEPRECIATION, ADJUSTMENT_SD, PERIODS = 0.2, 0.6, 100
# The log wage's sd, how long before production labour is hired, and the sd of its error.
DESIGNS = {1: (0.1, 0.5, 0.0), 2: (0.0, 0.0, 0.37), 3: (0.1, 0.5, 0.37)}


@dataclass(frozen=True)
class ACFDesigns:
    """The firms of Ackerberg, Caves and Frazer's Monte Carlo study."""

    n: int = option(1000, "firms", (2, inf))
    years: int = option(10, "years in which each firm is seen", (2, 90))
    design: Literal[1, 2, 3] = option(
        1, "1: wages differ and labour is hired early; 2: labour misses its plan; 3: both"
    )
    persistence: float = option(0.7, "autocorrelation of log productivity", (0.01, 0.99))
    measurement_error: float = option(
        0.0, "variance of the noise in log materials, relative to their own", (0, inf)
    )
    wage_persistence: float = option(
        0.3, "autocorrelation of the log wage", (0, 0.99), when={"design": [1, 3]}
    )

    layout: ClassVar[Layout] = firm_layout()

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def rows(self) -> int:
        return self.n * PERIODS

    @property
    def truth(self) -> dict[str, float]:
        return {"beta_labor": LABOR, "beta_capital": CAPITAL}

    @property
    def surprise(self) -> float:
        """The variance of what productivity does after labour is hired."""
        return PRODUCTIVITY_SD**2 * (1 - self.persistence ** (2 * DESIGNS[self.design][1]))

    @cached_property
    def investment(self) -> ForwardSum:
        """In standardised productivity and wage, for an adjustment cost of one."""
        wage_sd, _, error_sd = DESIGNS[self.design]
        ahead, power = np.arange(1, HORIZON + 1), 1 / (1 - LABOR)
        memory = np.column_stack([self.persistence**ahead, self.wage_persistence**ahead])
        scale = power * np.array([PRODUCTIVITY_SD, -LABOR * wage_sd])
        # The firm will hire on its forecast of productivity, which lacks the last surprise.
        variance = (1 - memory**2) @ scale**2 - power**2 * self.surprise
        margin = np.exp((LABOR * error_sd) ** 2 / 2) - LABOR * np.exp(error_sd**2 / 2)
        level = np.log(margin) + power * (LABOR * np.log(LABOR) + self.surprise / 2)
        return ForwardSum.of(memory * scale, level + variance / 2, DEPRECIATION)

    def simulate(self, rng: Generator) -> Sample:
        wage_sd, _, error_sd = DESIGNS[self.design]
        shape, seen, rho = (PERIODS, self.n), slice(-self.years, None), self.persistence
        state = autoregression(rng, shape, rho, 1.0)
        wage = autoregression(rng, shape, self.wage_persistence, 1.0)
        investment = self.investment(state, wage) + ADJUSTMENT_SD * rng.standard_normal(self.n)
        capital = accumulate(np.exp(-10), investment, np.zeros((PERIODS, 1)), DEPRECIATION)[seen]
        productivity, wage = PRODUCTIVITY_SD * state[seen], wage_sd * wage[seen]

        # The forecast at hiring, drawn given this year's productivity and last year's.
        bridge, error, noise, mismeasurement = rng.standard_normal((4, self.years, self.n))
        expected = rho * PRODUCTIVITY_SD * state[-self.years - 1 : -1]
        late = self.surprise / (PRODUCTIVITY_SD**2 * (1 - rho**2))
        forecast = productivity - late * (productivity - expected)
        forecast += np.sqrt(self.surprise * (1 - late)) * bridge

        planned = capital + (np.log(LABOR) - wage + forecast + self.surprise / 2) / (1 - LABOR)
        materials = LABOR * planned + CAPITAL * capital + productivity
        observed = materials + np.sqrt(self.measurement_error) * materials.std() * mismeasurement
        table = firm_years(
            output=materials + LABOR * error_sd * error + NOISE_SD * noise,
            labor=planned + error_sd * error,
            capital=capital,
            materials=observed,
            wage=wage,
            investment=investment[seen],
        )
        return Sample(table, latent={"productivity": productivity.T.ravel()}, layout=self.layout)
