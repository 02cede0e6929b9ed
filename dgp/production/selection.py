"""The firms of `firms`, free to close for a scrap value as in Olley and Pakes (1996).

A firm closes when productivity falls below a threshold that decreases in its capital. An entrant
takes its place, with productivity from the stationary distribution and lognormal capital.
Money is in years of the profit of a typical firm, which has unit capital and mean log productivity.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.options import option
from iolab.dgp.production.firms import Firms
from iolab.dgp.production.investment import InvestmentPolicy, InvestmentProblem, burn_in
from iolab.dgp.production.panel import firm_years


def turnover(
    policy: InvestmentPolicy,
    persistence: float,
    years: int,
    entrants: Array,
    news: Array,
    breakdowns: Array,
) -> tuple[Array, ...]:
    """(years, places) firms from 1 up, productivity, log capital and investment, and exits.

    Each year has a would-be entrant's productivity and capital for every place, and the shocks to
    next year's. Only the last `years` are returned.
    """
    places = news.shape[1]
    firm, productivity, capital = np.zeros(places, dtype=int), *np.zeros((2, places))
    closes, past = np.ones(places, dtype=bool), []
    for entrant, innovation, breakdown in zip(entrants, news, breakdowns, strict=True):
        firm = np.where(closes, firm.max() + closes.cumsum(), firm)
        productivity = np.where(closes, entrant[0], productivity)
        capital = np.where(closes, entrant[1], capital)
        investment = policy.invest(capital, productivity)
        stock = policy.carry(capital, investment)
        following = persistence * productivity + innovation
        closes = policy.closes(stock, following)
        past.append((firm, productivity, capital, investment, closes.astype(int)))
        productivity, capital = following, stock + breakdown
    firm, *rest = map(np.array, zip(*past[-years:], strict=True))
    return np.unique(firm, return_inverse=True)[1].reshape(firm.shape) + 1, *rest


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
        # Draws for every place keep random numbers common across scrap values.
        draws = rng.standard_normal((burn_in(self.depreciation) + self.years, 4, self.n))
        firm, productivity, capital, investment, closes = turnover(
            self.policy,
            self.persistence,
            self.years,
            draws[:, :2] * np.array([[self.productivity_sd], [self.entrant_capital_sd]]),
            innovation * draws[:, 2],
            self.capital_sd * draws[:, 3] - self.capital_sd**2 / 2,
        )
        table = firm_years(
            firm,
            **self.produce(capital, productivity, rng),
            investment=investment,
            exit=closes,
            productivity=productivity,
        )
        latent = {"productivity": table.pop("productivity").to_numpy()}
        return Sample(table, latent=latent, layout=self.layout)
