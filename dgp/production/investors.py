"""What the chapter's models share: a panel of firms that invest as `investment` describes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import inf

from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.checks import check_options
from iolab.dgp.production.investment import (
    InvestmentPolicy,
    InvestmentProblem,
    autoregression,
    breakdowns,
    burn_in,
)


@dataclass(frozen=True)
class Investors(ABC):
    """`capital_sd` is that of the breakdowns that move capital after it is chosen."""

    n: int = 500
    years: int = 5
    beta_labor: float = 0.6
    beta_capital: float = 0.4
    persistence: float = 0.7
    productivity_sd: float = 0.3
    noise_sd: float = 0.1
    wage_sd: float = 0.3
    capital_sd: float = 0.25
    depreciation: float = 0.2

    def __post_init__(self) -> None:
        check_options(
            self,
            n=(2, inf),
            years=(2, inf),
            persistence=(0, 0.99),
            productivity_sd=(0.01, 2),
            noise_sd=(0, inf),
            wage_sd=(0, 2),
            capital_sd=(0, 1),
            depreciation=(0.01, 0.9),
        )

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
