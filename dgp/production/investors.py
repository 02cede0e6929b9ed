"""What the chapter's models share: a panel of firms that invest as `investment` describes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import inf

from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.dgp.production.investment import (
    InvestmentPolicy,
    InvestmentProblem,
    autoregression,
    breakdowns,
    burn_in,
)


@dataclass(frozen=True)
class Investors(ABC):
    """A panel of firms with persistent productivity and a cost of adjusting capital."""

    n: int = option(500, "firms", (2, inf))
    years: int = option(5, "years in which each firm is seen", (2, inf))
    beta_labor: float = option(0.6, "output elasticity of labour", (0.05, 0.9))
    beta_capital: float = option(0.4, "output elasticity of capital", (0.01, 0.95))
    persistence: float = option(0.7, "autocorrelation of log productivity", (0, 0.99))
    productivity_sd: float = option(0.3, "sd of log productivity across firms", (0.01, 2))
    noise_sd: float = option(0.1, "sd of the shock to log output that no firm foresees", (0, inf))
    wage_sd: float = option(0.3, "sd of the log wage, drawn afresh for each firm and year", (0, 2))
    capital_sd: float = option(
        0.25, "sd of the breakdowns that move log capital after it is chosen", (0, 1)
    )
    depreciation: float = option(0.2, "share of capital that wears out each year", (0.01, 0.9))

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def rows(self) -> int:
        return self.n * self.years

    @property
    def truth(self) -> dict[str, float]:
        return {"beta_labor": self.beta_labor, "beta_capital": self.beta_capital}

    @property
    @abstractmethod
    def problem(self) -> InvestmentProblem: ...

    def problem_with(self, flexible: float, capital: float, sd: float) -> InvestmentProblem:
        """Where revenue is X^flexible K^capital exp(w), w has this `sd`, and X is optimal,
        profit is proportional to (K^capital exp(w))^(1 / (1 - flexible))."""
        loading = 1 / (1 - flexible)
        return InvestmentProblem(
            capital * loading, loading, self.persistence, sd, self.depreciation, self.capital_sd
        )

    @cached_property
    def policy(self) -> InvestmentPolicy:
        return self.problem.solve()

    def path(self, sd: float, rng: Generator) -> Array:
        """(years, firms) draws of an AR(1) state, the years before the sample included."""
        shape = (burn_in(self.depreciation) + self.years, self.n)
        return autoregression(rng, shape, self.persistence, sd)

    def invest(self, state: Array, rng: Generator) -> tuple[Array, Array, Array]:
        """Log capital, investment and breakdowns in the sample's years, given the state's path."""
        shocks, seen = breakdowns(rng, state.shape, self.capital_sd), slice(-self.years, None)
        capital, investment = self.policy.accumulate(state, shocks)
        return capital[seen], investment[seen], shocks[seen]

    def noise(self, shape: tuple[int, ...], rng: Generator) -> Array:
        """Log shocks to output that no firm foresees, with mean one in levels."""
        return self.noise_sd * rng.standard_normal(shape) - self.noise_sd**2 / 2
