"""The firms of `firms`, with options that each break one assumption of the proxy methods.

Every choice stays optimal, and with all of them off the samples are those of `firms`.

- A lasting difference in productivity, or in the cost of adjusting capital, rescales a firm's
  problem: it acts as a common firm would, at another size. Its fixed cost and scrap value are in
  proportion to that size.
- The price of materials and the wage are drawn afresh each year. So whatever a firm sees of them
  moves its order, and leaves its investment alone.
- A fixed cost of investing is that of `lumpy`, and exit that of `selection`.
- Under a bent technology the targets are the mean elasticities over firms and years.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot, inf

import numpy as np
from numpy.random import Generator
from scipy.interpolate import CubicSpline

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import require
from iolab.dgp.options import option
from iolab.dgp.production.firms import Firms, planning_wage
from iolab.dgp.production.investment import InvestmentPolicy, InvestmentProblem, breakdowns
from iolab.dgp.production.lumpy import with_fixed_cost
from iolab.dgp.production.panel import firm_years
from iolab.dgp.production.selection import ExitingFirms, turnover
from iolab.dgp.production.technology import BentCobbDouglas

_REACH = 4.0  # standard deviations, at which the log price of materials is cut off
_NODES = np.linspace(-7, 7, 281)  # evenly spaced, since hiring has a kink in the wage
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


@dataclass(frozen=True)
class GeneralFirms(Firms):
    """Price takers that invest, order materials and hire, and may break the proxy assumptions."""

    adjustment_sd: float = option(
        0.0, "sd of a firm's lasting log cost of adjusting capital, which nobody records", (0, 2)
    )
    price_sd: float = option(0.0, "sd of the log of order_cost, by firm and year", (0, 1))
    year_price_sd: float = option(0.0, "sd of the log of order_cost, by year for all firms", (0, 1))
    zero_share: float = option(
        0.0, "share of firm-years without investment, which sets a fixed cost", (0, 0.9)
    )
    wage_seen: float = option(
        0.0, "share of the wage's variance seen before ordering; at 1, labour is set then", (0, 1)
    )
    effect_sd: float = option(0.0, "sd of a firm's permanent log productivity", (0, 2))
    scrap_value: float = option(
        0.0, "what a firm gets on closing, in years of typical profit; at 0 none closes", (0, inf)
    )
    bend: float = option(
        0.0, "most by which labour's elasticity departs from beta_labor as L/K varies", (0, 0.35)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.order_cost * np.exp(_REACH * self.price_spread) <= 0.9,
            "some firm would order no materials: lower order_cost, price_sd or year_price_sd",
        )
        apart = {
            "zero_share": ["scrap_value"],
            "bend": ["price_sd", "year_price_sd", "wage_seen", "effect_sd", "scrap_value"],
        }
        for name in (name for name in apart if getattr(self, name)):
            require(
                abs(self.beta_labor + self.beta_capital - 1) < 1e-9,
                f"beta_labor + beta_capital must be 1 where {name} is above 0: set both",
            )
            for other in apart[name]:
                require(not getattr(self, other), f"{name} and {other} cannot both be above 0")
        require(
            self.bend < min(self.beta_labor, self.beta_capital),
            "bend must be below beta_labor and beta_capital, or an input would lower output",
        )

    @property
    def price_spread(self) -> float:
        return hypot(self.price_sd, self.year_price_sd)

    @property
    def technology(self) -> BentCobbDouglas:
        return BentCobbDouglas(self.beta_labor, self.beta_capital, self.bend)

    @cached_property
    def truth(self) -> dict[str, float]:
        if not self.bend:
            return super().truth
        labor = self._hired(self.productivity_sd * _NODES)
        mean = float(_WEIGHTS @ self.technology.elasticity(labor, np.zeros(1)) @ _WEIGHTS)
        return {"beta_labor": mean, "beta_capital": 1 - mean}

    def _hired(self, productivity: Array) -> Array:
        """(productivity, wage nodes) log labour for each unit of capital."""
        wage = np.maximum(self.wage_sd * _NODES, self.planning_wage)
        return self.technology.hire(np.zeros(1), productivity[:, None] - wage)

    def _profit(self, productivity: Array) -> Array:
        """That expected of a unit of capital before the wage is seen, over a typical firm's."""
        technology, unit, omega = self.technology, np.zeros(1), np.r_[0.0, productivity]
        labor, most = self._hired(omega), technology.hire(unit, omega - self.planning_wage)
        sales = np.exp(technology.output(labor, unit) + omega[:, None])
        profit = (sales - np.exp(self.wage_sd * _NODES + labor)) @ _WEIGHTS
        profit -= self.order_cost * np.exp(technology.output(most, unit) + omega)
        return profit[1:] / profit[0]

    @property
    def problem(self) -> InvestmentProblem:
        problem = super().problem
        if self.scrap_value:
            return replace(problem, scrap=self.scrap_value, resale=ExitingFirms.resale_value)
        return replace(problem, profit=self._profit) if self.bend else problem

    @cached_property
    def policy(self) -> InvestmentPolicy:
        return with_fixed_cost(self.problem.solve(), self.productivity_sd, self.zero_share)

    @cached_property
    def planning_margin(self) -> CubicSpline:
        """The planning wage less the wage foreseen, by the log price in standard deviations."""
        prices = np.linspace(-_REACH, _REACH, 81)
        unseen = self.wage_sd * np.sqrt(1 - self.wage_seen)
        costs = self.order_cost * np.exp(self.price_spread * prices)
        return CubicSpline(prices, [planning_wage(unseen, cost) for cost in costs])

    def _lives(self, rng: Generator, extra: Generator) -> tuple[Array, ...]:
        """As `turnover`, for firms of the common size."""
        if not self.scrap_value:
            firm = np.tile(np.arange(1, self.n + 1), (self.years, 1))
            return firm, *self.history(rng), np.zeros(firm.shape, dtype=int)
        path, sd = self.path(self.productivity_sd, rng), self.productivity_sd
        shocks = breakdowns(rng, path.shape, self.capital_sd)
        entrants = extra.standard_normal((len(path), 2, self.n))
        entrants *= np.array([[sd], [ExitingFirms.entrant_capital_sd]])
        entrants[0] = path[0], shocks[0]
        last = sd * np.sqrt(1 - self.persistence**2) * extra.standard_normal(self.n)
        news = np.vstack([path[1:] - self.persistence * path[:-1], last])
        following = np.roll(shocks, -1, axis=0)  # the last year's moves nothing that is seen
        return turnover(self.policy, self.persistence, self.years, entrants, news, following)

    def _year(
        self, capital: Array, productivity: Array, rng: Generator, extra: Generator
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Orders, hiring and output; and what the firm alone knew when it ordered."""
        technology, share = self.technology, self.wage_seen
        wage = self.wage_sd * rng.standard_normal(capital.shape)
        signal, own = extra.standard_normal((2, *capital.shape))
        foreseen = share * wage + self.wage_sd * np.sqrt(share * (1 - share)) * signal
        price = self.price_sd * own + self.year_price_sd * extra.standard_normal((self.years, 1))
        price = (price / (self.price_spread or 1)).clip(-_REACH, _REACH)
        planning = foreseen + self.planning_margin(price)
        most = technology.hire(capital, productivity - planning)
        labor = technology.hire(capital, productivity - np.maximum(wage, planning))
        output = technology.output(labor, capital) + productivity
        columns = {
            "output": output + self.noise(capital.shape, rng),
            "labor": labor,
            "capital": capital,
            "materials": technology.output(most, capital) + productivity,
            "wage": wage,
        }
        cost = self.order_cost * np.exp(self.price_spread * price)
        return columns, {"foreseen_wage": foreseen, "order_cost": cost}

    def simulate(self, rng: Generator) -> Sample:
        own = GeneralFirms.__annotations__
        if not any(getattr(self, name) for name in own):
            return super().simulate(rng)
        # Further draws have streams of their own, so that the rest are the same at every level.
        entry, traits, prices = rng.spawn(3)
        firm, productivity, capital, investment, closes = self._lives(rng, entry)
        effect, adjustment = traits.standard_normal((firm.max(), 2)).T[:, firm - 1]
        effect, adjustment = self.effect_sd * effect, self.adjustment_sd * adjustment
        size = (self.problem.loading * effect - adjustment) / (2 - self.problem.curvature)
        columns, hidden = self._year(capital + size, productivity + effect, rng, prices)
        columns["investment"] = np.where(np.isfinite(investment), investment + size, np.nan)
        if self.scrap_value:
            columns["exit"] = closes
        hidden |= {"productivity": productivity + effect, "adjustment_cost": np.exp(adjustment)}
        table = firm_years(firm if self.scrap_value else None, **columns, **hidden)
        latent = {name: table[name].to_numpy() for name in hidden}
        return Sample(table.drop(columns=list(hidden)), latent=latent, layout=self.layout)
