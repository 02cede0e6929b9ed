"""One market, first in Cournot competition and then under a quota cartel; see `game.py`.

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
from iolab.dgp.options import option


@dataclass(frozen=True)
class Cartel:
    """One market's history, first in Cournot competition and then under a quota cartel.

    `merger`, `synergy`, `fringe_growth` and `outlook` define targets and leave the data alone.
    """

    n: int = option(240, "periods", (20, inf))
    competitive_share: float = option(
        0.5, "share of the periods that come before the cartel", (0.1, 1)
    )
    beta_constant: float = option(30.0, "intercept of demand", (-inf, inf))
    beta_price: float = option(-1.5, "coefficient of price in demand", (-inf, -1e-6))
    beta_income: float = option(
        3.0, "coefficient in demand of income, which is uniform on (-1, 1)", (-inf, inf)
    )
    demand_range: float = option(1.5, "half-width of the uniform shock to demand", (1e-6, inf))
    cost: float = option(
        6.0, "mean of the observed marginal cost that all firms share", (-inf, inf)
    )
    cost_range: float = option(1.5, "half-width of that uniform common cost", (1e-6, inf))
    cost_gaps: tuple[float, ...] = option(
        (0.0, 0.4, 0.8, 1.2), "each firm's mean marginal cost above the common cost", (-inf, inf)
    )
    firm_cost_range: float = option(
        0.3, "half-width of each firm's unobserved cost shock", (1e-6, inf)
    )
    fringe: float = option(3.0, "mean output of the suppliers outside the cartel", (0, inf))
    fringe_range: float = option(1.0, "half-width of the fringe's uniform output", (0, inf))
    discount: float = option(0.98, "discount factor, per period", (0.01, 0.9999))
    detection_lag: int = option(3, "periods until cheating would be found", (1, inf))
    duration: int | None = option(
        None, "periods of Cournot play that would punish it; null is for ever", (1, inf)
    )
    merger: tuple[int, ...] = option(
        (3, 4), "the firms that merge in merger_effect; [] for none", (1, 10)
    )
    synergy: float = option(0.05, "share of the lower marginal cost that the merger saves", (0, 1))
    fringe_growth: float = option(
        0.3, "new fringe supply in fringe_effect, over Cournot output", (-1, 1)
    )
    outlook: tuple[float, ...] = option(
        (0.0,), "foreseen shifts of demand, over Cournot output; the last is for ever", (-1, inf)
    )

    layout: ClassVar[Layout] = Layout(
        roles={
            "period": Role("the period, such as a count of months", "integer"),
            "firm": Role("the firm", "label"),
            "quantity": Role("the firm's output", support="positive"),
            "price": Role("the market price", level=("period",), support="positive"),
            "cartel": Role("1 in periods of collusion", "binary", level=("period",)),
            "cost": Role(
                "the observed part of marginal cost, common to all firms", level=("period",)
            ),
            "fringe": Role("the output of all other suppliers", optional=True, level=("period",)),
            "shifters": Role(
                "exogenous demand shifters", many=True, optional=True, level=("period",)
            ),
            "instruments": Role(
                "further instruments for price", many=True, optional=True, level=("period",)
            ),
        },
        key=("period", "firm"),
        unit="period",
        together=("period",),
        period="period",
        resampling="blocks",
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {"shifters": ("income",), "instruments": ()}

    def __post_init__(self) -> None:
        firms = len(self.cost_gaps) if isinstance(self.cost_gaps, list | tuple) else 2
        require(2 <= firms <= 10, "cost_gaps must have one entry for each of 2 to 10 firms")
        check_options(self, merger=(1, firms))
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
            "duration": self.duration or "forever",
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
        return Sample(pd.DataFrame(data), self.known, self.columns, layout=self.layout)
