"""The firms of `firms`, with productivity that is not a first-order Markov process.

    productivity = a_firm + omega,    omega = r1 omega[t-1] + r2 omega[t-2] + xi

`first_order` has neither a_firm nor r2; `fixed_effects` adds the one and `second_order` the other.
omega's variance and first autocorrelation are the same in all three. Materials still reveal
productivity, since they are a static choice. Investment looks ahead, and so does not.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.options import option
from iolab.dgp.production.constant_returns import HORIZON, ForwardSum, accumulate
from iolab.dgp.production.firms import Firms
from iolab.dgp.production.investment import breakdowns, burn_in


@dataclass(frozen=True)
class DynamicFirms(Firms):
    """Firms whose productivity may have a fixed effect or a second lag."""

    n: int = option(1000)
    years: int = option(8)
    design: Literal["first_order", "fixed_effects", "second_order"] = option(
        "fixed_effects",
        "what productivity has beyond an AR(1): nothing, a firm effect or a second lag",
    )
    effect_sd: float = option(
        0.2, "sd of a firm's permanent log productivity", (0, 2), when={"design": ["fixed_effects"]}
    )
    second_lag: float = option(
        0.4,
        "coefficient of productivity's second lag",
        (-0.9, 0.9),
        when={"design": ["second_order"]},
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            abs(self.beta_labor + self.beta_capital - 1) < 1e-9,
            "beta_labor + beta_capital must be 1 in the dynamic designs: set both",
        )

    @property
    def truth(self) -> dict[str, float]:
        return {**super().truth, "persistence": self.persistence}

    @property
    def law(self) -> tuple[float, float, float]:
        """r1, r2 and the innovation's sd, for omega in standard deviations."""
        second = self.second_lag if self.design == "second_order" else 0.0
        spread = np.sqrt((1 - self.persistence**2) * (1 - second**2))
        return self.persistence * (1 - second), second, spread

    @cached_property
    def policy(self) -> ForwardSum:  # type: ignore[override]
        """Log investment, in this year's and last year's standardised omega, at a_firm = 0."""
        first, second, spread = self.law
        forecasts = [np.array([0.0, 1.0]), np.array([1.0, 0.0])]
        for _ in range(HORIZON):
            forecasts.append(first * forecasts[-1] + second * forecasts[-2])
        scaled = np.array(forecasts[1:]) * self.productivity_sd * self.problem.loading
        variance = np.cumsum((spread * scaled[:-1, 0]) ** 2)
        constants = variance / 2 - np.log(self.problem.cost)
        return ForwardSum.of(scaled[1:], constants, self.depreciation)

    def history(self, rng: Generator) -> tuple[Array, Array, Array]:
        first, second, spread = self.law
        state = rng.standard_normal((burn_in(self.depreciation) + self.years + 1, self.n))
        state[1] = self.persistence * state[0] + np.sqrt(1 - self.persistence**2) * state[1]
        for year in range(2, len(state)):
            state[year] = first * state[year - 1] + second * state[year - 2] + spread * state[year]
        effect = self.effect_sd * (self.design == "fixed_effects") * rng.standard_normal(self.n)
        size = effect * self.problem.loading  # the effect scales profit, and so all of capital
        investment = self.policy(state[1:], state[:-1]) + size
        shocks = breakdowns(rng, investment.shape, self.capital_sd)
        capital = accumulate(np.exp(size), investment, shocks, self.depreciation)
        productivity = effect + self.productivity_sd * state
        return productivity[-self.years :], capital[-self.years :], investment[-self.years :]
