"""The firms of `firms`, free to close for a scrap value as in Olley and Pakes (1996).

A firm closes when productivity falls below a threshold that decreases in its capital. An entrant
takes its place, with productivity from the stationary distribution and lognormal capital.
Money is in years of the profit of a typical firm, which has unit capital and mean log productivity.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.options import option
from iolab.dgp.production.firms import Firms
from iolab.dgp.production.investment import InvestmentProblem, breakdowns, burn_in
from iolab.dgp.production.panel import firm_years


@dataclass(frozen=True)
class ExitingFirms(Firms):
    """Firms that close when productivity is low, and the entrants that replace them."""

    n: int = option(1000, "firms active in each year")
    scrap_value: float = option(
        16.0, "what a firm gets on closing, in years of a typical firm's profit", (0, inf)
    )
    resale_value: float = option(
        3.0, "what it also gets for each unit of capital, in years of that profit", (0, 3)
    )
    entrant_capital_sd: float = option(1.0, "sd of entrants' log capital", (0, 1.5))

    @property
    def problem(self) -> InvestmentProblem:
        return replace(super().problem, scrap=self.scrap_value, resale=self.resale_value)

    def simulate(self, rng: Generator) -> Sample:
        innovation = self.productivity_sd * np.sqrt(1 - self.persistence**2)
        firm, productivity, capital = np.zeros(self.n, dtype=int), *np.zeros((2, self.n))
        closes, years = np.ones(self.n, dtype=bool), []
        for _ in range(burn_in(self.depreciation) + self.years):
            # Draws for every place keep random numbers common across scrap values.
            entrant, shock = rng.standard_normal((2, self.n)), rng.standard_normal(self.n)
            firm = np.where(closes, firm.max() + closes.cumsum(), firm)
            productivity = np.where(closes, self.productivity_sd * entrant[0], productivity)
            capital = np.where(closes, self.entrant_capital_sd * entrant[1], capital)
            investment = self.policy.invest(capital, productivity)
            stock = self.policy.carry(capital, investment)
            following = self.persistence * productivity + innovation * shock
            closes = self.policy.closes(stock, following)
            years.append((firm, productivity, capital, investment, closes))
            productivity, capital = following, stock + breakdowns(rng, (self.n,), self.capital_sd)

        firm, productivity, capital, investment, closes = map(
            np.array, zip(*years[-self.years :], strict=True)
        )
        table = firm_years(
            np.unique(firm, return_inverse=True)[1].reshape(firm.shape) + 1,
            **self.produce(capital, productivity, rng),
            investment=investment,
            exit=closes.astype(int),
            productivity=productivity,
        )
        latent = {"productivity": table.pop("productivity").to_numpy()}
        return Sample(table, latent=latent, layout=self.layout)
