"""A competitive market for one good (Working 1927): price is where supply meets demand.

    demand   q = 10 + b p + 0.5 income + u
    supply   q = -1 + c p - 0.5 cost + v

With `form="loglinear"`, q and p are logarithms. A high u raises the price, so the price is
correlated with the demand equation's error.
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Layout, Role, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option

Form = Literal["linear", "loglinear"]

DEMAND_INTERCEPT, SUPPLY_INTERCEPT, INCOME_EFFECT = 10.0, -1.0, 0.5


@dataclass(frozen=True)
class CompetitiveMarkets:
    """Markets for one good, cleared where supply meets demand."""

    n: int = option(200, "markets", (10, inf))
    form: Form = option("linear", "whether both curves are linear in levels or in logarithms")
    demand_slope: float = option(
        -1.5, "coefficient of price in demand; the elasticity, if loglinear", (-5, -0.1)
    )
    supply_slope: float = option(
        1.25, "coefficient of price in supply; the elasticity, if loglinear", (0.75, 5)
    )
    demand_sd: float = option(0.4, "standard deviation of the demand shock", (0, 1))
    supply_sd: float = option(0.4, "standard deviation of the supply shock", (0, 1))
    cost_effect: float = option(
        0.5, "fall in supply for a unit of the cost shifter: the instrument's strength", (0, 1)
    )

    layout: ClassVar[Layout] = Layout(
        roles={
            "quantities": Role("the quantity sold, in levels"),
            "prices": Role("the price, in levels"),
            "x": Role("the regressors, with the price and `constant`", many=True),
            "demand_instruments": Role(
                "supply shifters", many=True, optional=True, prefix="demand_instruments"
            ),
            "clustering_ids": Role("clusters for standard errors", "label", optional=True),
        }
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {
        "x": ("constant", "prices", "income"),
        "demand_instruments": ("demand_instruments0",),
    }

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def known(self) -> dict[str, str]:
        return {"form": self.form}

    @property
    def truth(self) -> dict[str, float]:
        price = (DEMAND_INTERCEPT - SUPPLY_INTERCEPT) / (self.supply_slope - self.demand_slope)
        quantity = DEMAND_INTERCEPT + self.demand_slope * price
        return {
            "beta_constant": DEMAND_INTERCEPT,
            "beta_prices": self.demand_slope,
            "beta_income": INCOME_EFFECT,
            "elasticity": self.demand_slope * (price / quantity if self.form == "linear" else 1),
        }

    def simulate(self, rng: Generator) -> Sample:
        income, cost, u, v = rng.standard_normal((self.n, 4)).T
        demand = DEMAND_INTERCEPT + INCOME_EFFECT * income + self.demand_sd * u
        supply = SUPPLY_INTERCEPT - self.cost_effect * cost + self.supply_sd * v
        prices = (demand - supply) / (self.supply_slope - self.demand_slope)
        quantities = demand + self.demand_slope * prices
        if self.form == "loglinear":
            prices, quantities = np.exp(prices), np.exp(quantities)
        frame = pd.DataFrame(
            {
                "quantities": quantities,
                "prices": prices,
                "income": income,
                "demand_instruments0": cost,
            }
        )
        latent = {"demand_shock": self.demand_sd * u, "supply_shock": self.supply_sd * v}
        return Sample(
            frame, known=self.known, columns=self.columns, latent=latent, layout=self.layout
        )
