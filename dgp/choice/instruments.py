"""A linear demand curve with an endogenous price and standard normal instruments z0, z1, ...

    y = beta_constant + beta_price price + violation z_last + u
    price = sqrt(relevance / L) (z0 + ... + z_last) + sqrt(1 - relevance) v
    u = e sqrt(1 - heteroskedasticity + heteroskedasticity z0^2),    corr(e, v) = endogeneity

`relevance` is the first stage's population R^2, however many (L) instruments share it: the
concentration parameter is n relevance / (1 - relevance). Any `violation` makes one invalid.
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from iolab.dgp.base import Layout, Role, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.options import option


@dataclass(frozen=True)
class LinearInstruments:
    """A linear demand curve with an endogenous price and heteroskedastic errors."""

    n: int = option(500, "observations", (10, inf))
    instruments: int = option(3, "excluded instruments; at most n - 3", (1, inf))
    relevance: float = option(
        0.15, "first-stage R-squared, which the instruments share equally", (0, 0.99)
    )
    endogeneity: float = option(
        0.6, "correlation of the demand shock with the first-stage error", (-1, 1)
    )
    heteroskedasticity: float = option(
        0.8, "share of the demand shock's variance that moves with z0 squared", (0, 1)
    )
    violation: float = option(
        0.0, "direct effect of the last instrument on demand, which makes it invalid", (-inf, inf)
    )
    beta_constant: float = option(1.0, "intercept of demand", (-inf, inf))
    beta_price: float = option(-1.0, "slope of demand in price", (-inf, inf))

    layout: ClassVar[Layout] = Layout(
        roles={
            "y": Role("the outcome"),
            "endogenous": Role("the endogenous regressors", many=True),
            "x": Role("the exogenous regressors; an intercept is added", optional=True, many=True),
            "instruments": Role("the excluded instruments", many=True, prefix="z"),
        }
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {"endogenous": ("price",), "x": ()}

    def __post_init__(self) -> None:
        check_options(self)
        require(self.instruments <= self.n - 3, f"instruments must be at most n - 3, {self.n - 3}")

    @property
    def truth(self) -> dict[str, float]:
        return {"beta_constant": self.beta_constant, "beta_price": self.beta_price}

    def simulate(self, rng: Generator) -> Sample:
        v, other = rng.normal(size=(2, self.n))
        z = rng.normal(size=(self.instruments, self.n))
        price = np.sqrt(self.relevance / len(z)) * z.sum(axis=0) + np.sqrt(1 - self.relevance) * v
        shock = self.endogeneity * v + np.sqrt(1 - self.endogeneity**2) * other
        shock *= np.sqrt(1 + self.heteroskedasticity * (z[0] ** 2 - 1))
        y = self.beta_constant + self.beta_price * price + self.violation * z[-1] + shock
        names = tuple(f"z{k}" for k in range(len(z)))
        frame = pd.DataFrame(np.vstack([y, price, z]).T, columns=["y", "price", *names])
        return Sample(frame, columns={**self.columns, "instruments": names}, layout=self.layout)
