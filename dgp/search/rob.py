"""Rob's (1985) price dispersion under sequential search, with gamma search costs.

A consumer accepts p if their cost exceeds H(p), the integral of the price distribution F up to p.
One with reservation price x visits 1 / F(x) sellers, so demand has slope -g(H(p)), with g the
density of search costs. Equal profit (p - r) D(p) then requires

    g(H(p)) (p - r)^2 = constant,    F = H'

For a gamma with shape k < 1 and scale theta, write a = (1 - k) / 2 and t = H / (2 a theta). Prices
run from r to a top price, where t = T, and y = (p - r) / (top - r) satisfies

    y = (t / T)^a exp(a (t - T)),    F = (1 + 1 / T) / (y (1 + 1 / t))

At the top price, the first-order condition (top - r) g = 1 - G fixes T, and F = 1 gives
top - r = 2 theta T / (1 + T).
"""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincc, gammaincinv, gammaln, wrightomega

from iolab.dgp.base import Array, Layout, Sample, curve
from iolab.dgp.checks import check_options
from iolab.dgp.errors import NotConverged
from iolab.dgp.options import option
from iolab.dgp.search.burdett_judd import PRICES


def top_index(shape: float) -> float:
    """T."""

    def excess(t: float) -> float:
        x = (1 - shape) * t
        density = np.exp((shape - 1) * np.log(x) - x - gammaln(shape))
        return gammaincc(shape, x) - 2 * t / (1 + t) * density

    return brentq(excess, 1e-12, np.sqrt(2 / (1 - shape)) - 1, xtol=1e-15)


def range_per_scale(shape: float) -> float:
    """(top - r) / theta."""
    return 2 / (1 + 1 / top_index(shape))


def distribution(y: Array, shape: float) -> tuple[Array, Array]:
    """F and its density, at prices y that are rescaled to (0, 1]."""
    a, top = (1 - shape) / 2, top_index(shape)
    t = wrightomega(np.log(top) + top + np.log(y) / a)
    below = (1 + 1 / top) * t / (y * (1 + t))
    return below, below / y * (1 / (a * (1 + t) ** 2) - 1)


def quantile(below: Array, shape: float) -> Array:
    """The y at which F = `below`, by Newton steps in log t, in which log F is concave."""
    a, top = (1 - shape) / 2, top_index(shape)
    t = top * below ** (1 / (1 - a))
    for _ in range(100):
        y = (t / top) ** a * np.exp(a * (t - top))
        gap = np.log((1 + 1 / top) * t / (y * (1 + t) * below))
        if np.abs(gap).max() < 1e-12:
            return y
        t = t * np.exp(-gap / (1 / (1 + t) - a * (1 + t)))
    raise NotConverged("Rob's price distribution could not be inverted")


def cost_targets(shape: float, scale: float, grid: Array) -> dict[str, float]:
    median = float(scale * gammaincinv(shape, 0.5))
    summary = {"cost_shape": shape, "cost_scale": scale, "search_cost": median}
    return summary | curve("search_cost_cdf", grid, gammainc(shape, grid / scale))


@dataclass(frozen=True)
class Rob:
    """Equilibrium prices of one good, where consumers search one seller at a time."""

    n: int = option(2000, "prices observed", (10, inf))
    marginal_cost: float = option(10.0, "every seller's marginal cost", (0, inf))
    cost_shape: float = option(0.5, "shape of the gamma distribution of search costs", (0.05, 0.95))
    cost_scale: float = option(20.0, "scale of the gamma distribution of search costs", (1e-6, inf))

    layout: ClassVar[Layout] = PRICES

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def known(self) -> dict[str, list[float]]:
        """The search costs at which their distribution is reported."""
        return {"grid": [self.cost_scale * step / 100 for step in range(1, 7)]}

    @property
    def truth(self) -> dict[str, float]:
        costs = cost_targets(self.cost_shape, self.cost_scale, np.array(self.known["grid"]))
        return {"marginal_cost": self.marginal_cost} | costs

    @property
    def no_truth(self) -> dict[str, str]:
        names = (f"{name}_{k}" for name in ("share", "cutoff") for k in range(1, 101))
        return dict.fromkeys(names, "nobody fixes a sample of prices under sequential search")

    def price(self, below: Array) -> Array:
        width = self.cost_scale * range_per_scale(self.cost_shape)
        return self.marginal_cost + width * quantile(below, self.cost_shape)

    def simulate(self, rng: Generator) -> Sample:
        prices = self.price(1 - rng.random(self.n))
        return Sample(pd.DataFrame({"price": prices}), known=self.known, layout=self.layout)
