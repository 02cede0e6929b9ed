"""One market, first in Cournot competition and then under a quota cartel; see `cartel_game`.

    Q = beta_constant + beta_price P + beta_income income + e      Q includes the fringe
    marginal cost of firm i = cost + cost_gap_i + eta_i

Income, the common cost, the fringe and both shocks are uniform and independent over time, and
firms see them before they produce. Quotas are the Cournot shares at mean conditions. Nobody
cheats, so the data hold no trace of the punishment.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import inf
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Role, Sample, named
from iolab.dgp.checks import check_options, require
from iolab.dgp.industry.quota_cartel.game import Market, Punishment, Questions


@dataclass(frozen=True)
class Cartel:
    """`n` periods, the first `competitive_share` of them before the cartel.

    Each `_range` is the half-width of a uniform draw; income's is one. Cheating would be found
    after `detection_lag` periods and met with Cournot play for `duration` (null: for ever).
    `merger`, `synergy`, `fringe_growth` and `outlook` define targets and leave the data alone.
    """

    n: int = 240
    competitive_share: float = 0.5
    beta_constant: float = 30.0
    beta_price: float = -1.5
    beta_income: float = 3.0
    demand_range: float = 1.5
    cost: float = 6.0
    cost_range: float = 1.5
    cost_gaps: tuple[float, ...] = (0.0, 0.4, 0.8, 1.2)
    firm_cost_range: float = 0.3
    fringe: float = 3.0
    fringe_range: float = 1.0
    discount: float = 0.98
    detection_lag: int = 3
    duration: int | None = None
    merger: tuple[int, ...] = (3, 4)
    synergy: float = 0.05
    fringe_growth: float = 0.3
    outlook: tuple[float, ...] = (0.0,)

    layout: ClassVar[Layout] = Layout(
        roles={
            "period": Role("the period, such as a count of months", "integer"),
            "firm": Role("the firm", "label"),
            "quantity": Role("the firm's output"),
            "price": Role("the market price"),
            "cartel": Role("1 in periods of collusion", "binary"),
            "cost": Role("the observed part of marginal cost, common to all firms"),
            "fringe": Role("the output of all other suppliers", optional=True),
            "shifters": Role("exogenous demand shifters", many=True, optional=True),
            "instruments": Role("further instruments for price", many=True, optional=True),
        },
        key=("period", "firm"),
        unit="period",
        together=("period",),
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {"shifters": ("income",), "instruments": ()}

    def __post_init__(self) -> None:
        firms = len(self.cost_gaps) if isinstance(self.cost_gaps, list | tuple) else 2
        require(2 <= firms <= 10, "cost_gaps must have one entry for each of 2 to 10 firms")
        check_options(
            self,
            n=(20, inf),
            competitive_share=(0.1, 1),
            beta_price=(-inf, -1e-6),
            demand_range=(1e-6, inf),
            cost_range=(1e-6, inf),
            firm_cost_range=(1e-6, inf),
            fringe=(0, inf),
            discount=(0.01, 0.9999),
            detection_lag=(1, inf),
            duration=(1, inf),
            merger=(1, firms),
            synergy=(0, 1),
            fringe_growth=(-1, 1),
            outlook=(-1, inf),
        )
        require(0 <= self.fringe_range <= self.fringe, "fringe_range must be in [0, fringe]")
        size = len(self.merger)
        valid = size == 0 or 2 <= size == len(set(self.merger)) < firms
        require(valid, "merger must be [], or two or more different firms, but not all")
        require(1 <= len(self.outlook) <= 240, "outlook must have 1 to 240 entries")

    @property
    def market(self) -> Market:
        """At mean conditions."""
        slope, costs = -1 / self.beta_price, self.cost + np.array(self.cost_gaps)
        market = Market(np.array([slope * (self.beta_constant - self.fringe)]), slope, costs, costs)
        output = market.cournot()
        require(output.min() > 0, "a firm would not produce: narrow cost_gaps or raise demand")
        return replace(market, quotas=output / output.sum())

    @property
    def punishment(self) -> Punishment:
        return Punishment(self.detection_lag, self.duration)

    @property
    def questions(self) -> Questions:
        merger = tuple(firm - 1 for firm in self.merger)
        return Questions(self.discount, merger, self.synergy, self.fringe_growth, self.outlook)

    def shocked(self, draws: Array) -> Market:
        """The market at rows of draws in [-1, 1]: income, demand, fringe, cost, each firm's."""
        mean = self.market
        demand = draws[:, :3] @ [self.beta_income, self.demand_range, -self.fringe_range]
        costs = mean.costs + self.cost_range * draws[:, 3:4] + self.firm_cost_range * draws[:, 4:]
        return replace(mean, choke=mean.choke + mean.slope * demand[:, None], costs=costs)

    @cached_property
    def slack(self) -> float:
        """The least V^C - V^D over members and all draws: the cartel is an equilibrium if >= 0.

        Stakes are quadratic in the draws, so two Gauss points each give their exact means, and
        the gain is convex, so it is largest at a corner.
        """
        corners = np.array(list(product((-1.0, 1.0), repeat=4 + len(self.cost_gaps))))
        extremes = self.shocked(corners)
        inside = extremes.cournot().min() > 0
        require(inside, "a firm would sometimes not produce: narrow cost_gaps or the ranges")
        gain, loss = self.shocked(corners / np.sqrt(3)).stakes("cournot")
        gains = np.array([extremes.stakes("cournot")[0].max(axis=0), gain.mean(axis=0)])
        losses = np.tile(loss.mean(axis=0), (2, 1))
        slack = self.punishment.incentive(gains[None], losses[None], np.array([self.discount]))
        require(
            slack[0] >= 0 or self.competitive_share == 1,
            "a member would cheat, so the cartel is no equilibrium: raise discount or duration, "
            "or lower detection_lag",
        )
        return float(slack[0])

    @property
    def truth(self) -> dict[str, float]:
        demand = [self.beta_constant, self.beta_price, self.beta_income]
        firms = (str(firm + 1) for firm in range(len(self.cost_gaps)))
        return {
            **self.questions.answers(self.market, self.punishment),
            **named(["constant", "price", "income"], demand, "beta_"),
            **named(firms, self.cost_gaps, "cost_gap_"),
        }

    @property
    def known(self) -> dict[str, Any]:
        return {
            "discount": self.discount,
            "detection_lag": self.detection_lag,
            "merger": list(self.merger),
            "synergy": self.synergy,
            "fringe_growth": self.fringe_growth,
            "outlook": list(self.outlook),
        }

    @property
    def rows(self) -> int:
        return self.n * len(self.cost_gaps)

    def simulate(self, rng: Generator) -> Sample:
        _ = self.slack
        firms = len(self.cost_gaps)
        draws = rng.uniform(-1, 1, (self.n, 4 + firms))
        market = self.shocked(draws)
        cartel = np.arange(self.n) >= round(self.competitive_share * self.n)
        output = np.where(cartel[:, None], market.collusive(), market.cournot())
        common = {
            "price": market.price(output)[:, 0],
            "cartel": cartel.astype(int),
            "cost": self.cost + self.cost_range * draws[:, 3],
            "fringe": self.fringe + self.fringe_range * draws[:, 2],
            "income": draws[:, 0],
        }
        data = {
            "period": np.repeat(np.arange(1, self.n + 1), firms),
            "firm": np.tile(np.arange(1, firms + 1), self.n),
            "quantity": output.ravel(),
            **{name: np.repeat(values, firms) for name, values in common.items()},
        }
        return Sample(pd.DataFrame(data), self.known, self.columns)
