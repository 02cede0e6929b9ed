"""Binary choice: buy if beta_constant + beta_price price + beta_quality quality + e > 0.

Price and quality are independent standard normals, so the index is normal too. The error e is
standard `normal`, standard `logistic`, or `contaminated`: normal, except that one chooser in
ten hardly attends to the product and has 20 times the standard deviation.

An error's location and scale are a normalisation. The contaminated one's are those at which the
probit, although wrong, still converges to beta. Its intervals can then miss for one reason only:
wrong standard errors.

The average marginal effect of a column is its coefficient times E f(index), f being e's density.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.optimize import root
from scipy.special import expit, log_ndtr, ndtr

from iolab.dgp.base import Array, Layout, Role, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import NotConverged
from iolab.dgp.numerics.integration import gauss_legendre
from iolab.dgp.numerics.normal import normal_density
from iolab.dgp.options import option

INATTENTIVE_SHARE, INATTENTIVE_SD = 0.1, 20.0


@dataclass(frozen=True)
class BinaryChoice:
    """A choice to buy or not, with normal, logistic or contaminated errors."""

    n: int = option(1000, "choosers", (10, inf))
    beta_constant: float = option(0.5, "intercept of utility", (-inf, inf))
    beta_price: float = option(-1.5, "coefficient of price in utility; not 0", (-inf, inf))
    beta_quality: float = option(0.75, "coefficient of quality in utility", (-inf, inf))
    errors: Literal["normal", "logistic", "contaminated"] = option(
        "normal", "law of the error; contaminated gives one chooser in ten 20 times the spread"
    )

    layout: ClassVar[Layout] = Layout(
        roles={
            "choice": Role("1 if chosen, else 0", "binary"),
            "x": Role("the regressors; an intercept is added", many=True),
        }
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = {"x": ("price", "quality")}

    def __post_init__(self) -> None:
        check_options(self)
        require(self.beta_price != 0, "beta_price must not be 0: it divides ratio_quality")

    @cached_property
    def normalization(self) -> tuple[float, float]:
        """The error's location and scale: for a contaminated one, the probit's score has mean 0."""
        if self.errors != "contaminated":
            return 0.0, 1.0
        mean, spread = self.beta_constant, np.hypot(self.beta_price, self.beta_quality)
        node, weights = gauss_legendre(1000, -8, 8)
        index = mean + spread * node
        log_weight = -(node**2 + index**2) / 2 - log_ndtr(index) - log_ndtr(-index)
        levers = np.array([np.ones(len(node)), node]) * weights * np.exp(log_weight)

        def mean_score(at: Array) -> Array:
            reach = (index + at[0]) / np.exp(at[1])
            buy = ndtr(reach) + INATTENTIVE_SHARE * (ndtr(reach / INATTENTIVE_SD) - ndtr(reach))
            return levers @ (buy - ndtr(index))

        found = root(mean_score, [0.0, -0.5], tol=1e-12)
        if not np.abs(found.fun).max() < 1e-9:
            raise NotConverged("no scale of contaminated errors makes the probit converge to beta")
        return float(found.x[0]), float(np.exp(found.x[1]))

    def mean_density(self) -> float:
        """E f(index), which is the density of index + e at zero."""
        mean, spread = self.beta_constant, np.hypot(self.beta_price, self.beta_quality)

        def normal(at: Array | float, sd: float) -> Array:
            return normal_density(at / sd) / sd

        if self.errors == "logistic":
            low, high = max(mean - 9 * spread, -40), min(mean + 9 * spread, 40)
            index, weights = gauss_legendre(400, low, max(low, high))
            return float(weights @ (normal(index - mean, spread) * expit(index) * expit(-index)))
        share = INATTENTIVE_SHARE if self.errors == "contaminated" else 0.0
        location, scale = self.normalization
        usual, wide = (
            normal(mean + location, np.hypot(spread, scale * sd)) for sd in (1.0, INATTENTIVE_SD)
        )
        return float((1 - share) * usual + share * wide)

    @property
    def truth(self) -> dict[str, float]:
        density = self.mean_density()
        return {
            "beta_constant": self.beta_constant,
            "beta_price": self.beta_price,
            "beta_quality": self.beta_quality,
            "effect_price": self.beta_price * density,
            "effect_quality": self.beta_quality * density,
            "ratio_quality": self.beta_quality / self.beta_price,
        }

    def simulate(self, rng: Generator) -> Sample:
        price, quality = rng.normal(size=(2, self.n))
        error = rng.logistic(size=self.n) if self.errors == "logistic" else rng.normal(size=self.n)
        if self.errors == "contaminated":
            error[rng.random(self.n) < INATTENTIVE_SHARE] *= INATTENTIVE_SD
            error = self.normalization[0] + self.normalization[1] * error
        index = self.beta_constant + self.beta_price * price + self.beta_quality * quality
        frame = {"choice": (index + error > 0).astype(int), "price": price, "quality": quality}
        return Sample(pd.DataFrame(frame), columns=self.columns, layout=self.layout)


@dataclass(frozen=True)
class ProbitChoice:
    """A choice to buy or not, with normal errors and only its coefficients as targets."""

    n: int = option(500, "choosers", (10, inf))
    beta_constant: float = option(0.5, "intercept of utility", (-inf, inf))
    beta_price: float = option(-1.0, "coefficient of price in utility; not 0", (-inf, inf))
    beta_quality: float = option(0.5, "coefficient of quality in utility", (-inf, inf))

    layout: ClassVar[Layout] = BinaryChoice.layout
    columns: ClassVar[dict[str, tuple[str, ...]]] = BinaryChoice.columns

    def __post_init__(self) -> None:
        check_options(self)
        self._model()

    def _model(self) -> BinaryChoice:
        return BinaryChoice(self.n, self.beta_constant, self.beta_price, self.beta_quality)

    @property
    def truth(self) -> dict[str, float]:
        return {k: v for k, v in self._model().truth.items() if k.startswith("beta_")}

    def simulate(self, rng: Generator) -> Sample:
        return self._model().simulate(rng)
