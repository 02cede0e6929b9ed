"""McFadden's (1978) nested logit, with one dissimilarity lambda for all nests g.

    P(j | g) = exp(v_j / lambda - I_g),    I_g = log sum_{k in g} exp(v_k / lambda)
    P(g) = exp(lambda I_g) / sum_h exp(lambda I_h)

At lambda = 1 it is the logit; below, errors within a nest have correlation 1 - lambda^2.
Attributes are a standard normal common to the nest plus `within_spread` times one's own.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator, default_rng

from iolab.dgp.base import Array, Layout, Role, Sample
from iolab.dgp.checks import check_options, require
from iolab.dgp.choice.long import COLUMNS, long_layout, long_sample
from iolab.dgp.numerics.integration import normal_draws
from iolab.dgp.numerics.logit import logit
from iolab.dgp.options import option


def nested_logit(utilities: Array, dissimilarity: float) -> tuple[Array, Array, Array]:
    """P(j | g), P(g) and I_g, from utilities (members, nests, choosers).

    An empty place has utility -inf, and an empty nest gets I_g = -inf.
    """
    offered = np.isfinite(utilities).any(axis=0)
    if offered.all():
        within, inclusive = logit(utilities / dissimilarity, axis=0)
        return within, logit(dissimilarity * inclusive, axis=0)[0], inclusive
    within, inclusive = logit(np.where(offered, utilities / dissimilarity, 0.0), axis=0)
    inclusive = np.where(offered, inclusive, -np.inf)
    return within * offered, logit(dissimilarity * inclusive, axis=0)[0], inclusive


def nest_diversion(utilities: Array, dissimilarity: float) -> Array:
    """Of those who leave an alternative as it worsens a little, the share who stay in its nest.

    For each chooser it is the mean over alternatives j, weighted by P_j, of the diversion ratio
    -sum_{k in g, k != j} (dP_k / dv_j) / (dP_j / dv_j).
    """
    within, nest, _ = nested_logit(utilities, dissimilarity)
    staying = (1 - within) * (1 / dissimilarity - 1 + nest)
    leaving = staying + 1 - nest
    return np.sum(within * nest * staying / np.where(leaving > 0, leaving, 1.0), axis=(0, 1))


def log_positive_stable(index: float, shape: tuple[int, ...], rng: Generator) -> Array:
    """log S, where E exp(-t S) = exp(-t^index), by Kanter's (1975) representation."""
    angle, wait = np.pi * (1 - rng.random(shape)), rng.exponential(size=shape)
    if index == 1:
        return np.zeros(shape)
    tail = (1 - index) * np.log(np.sin((1 - index) * angle) / wait) - np.log(np.sin(angle))
    return np.log(np.sin(index * angle)) + tail / index


@dataclass(frozen=True)
class NestedLogit:
    """Choosers whose errors are correlated within nests of alternatives."""

    n: int = option(1000, "choosers", (10, inf))
    nests: int = option(2, "nests; there are at most 26 alternatives in all", (2, 13))
    nest_size: int = option(2, "alternatives in each nest", (2, 13))
    dissimilarity: float = option(
        0.5, "lambda: 1 is the logit, and less makes a nest's members closer substitutes", (0.01, 1)
    )
    beta_price: float = option(-1.0, "coefficient of price in utility", (-inf, inf))
    beta_quality: float = option(0.5, "coefficient of quality in utility", (-inf, inf))
    within_spread: float = option(
        0.25, "standard deviation of attributes within a nest; that between nests is 1", (0, inf)
    )

    layout: ClassVar[Layout] = long_layout(
        nest=Role("the alternative's nest", "label", optional=True, level=("alternative",))
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = COLUMNS

    def __post_init__(self) -> None:
        check_options(self)
        require(self.nests * self.nest_size <= 26, "nests times nest_size must be at most 26")

    @property
    def rows(self) -> int:
        return self.n * self.nests * self.nest_size

    def _attributes(self, normals: Array) -> tuple[Array, Array]:
        """Attributes and mean utilities, from normals (choosers, nests, 1 + nest_size, 2)."""
        x = normals[:, :, :1] + self.within_spread * normals[:, :, 1:]
        return x, x @ np.array([self.beta_price, self.beta_quality])

    @cached_property
    def mean_diversion(self) -> float:
        """The population's, integrated over attributes by Sobol points."""
        shape = (self.nests, 1 + self.nest_size, 2)
        normals = normal_draws("sobol", 1, 2**16, int(np.prod(shape)), default_rng(0))
        _, utilities = self._attributes(normals.reshape(-1, *shape))
        return float(nest_diversion(utilities.T, self.dissimilarity).mean())

    @property
    def truth(self) -> dict[str, float]:
        return {
            "beta_price": self.beta_price,
            "beta_quality": self.beta_quality,
            "dissimilarity": self.dissimilarity,
            "nest_diversion": self.mean_diversion,
        }

    def simulate(self, rng: Generator) -> Sample:
        x, utilities = self._attributes(
            rng.normal(size=(self.n, self.nests, 1 + self.nest_size, 2))
        )
        # Cardell's (1997) variance components: a shock for the nest, and one's own.
        common = log_positive_stable(self.dissimilarity, (self.n, self.nests, 1), rng)
        utilities = utilities + self.dissimilarity * (common + rng.gumbel(size=utilities.shape))
        nest = np.repeat(np.arange(self.nests), self.nest_size)
        return long_sample(
            self.layout, x.reshape(self.n, -1, 2), utilities.reshape(self.n, -1), nest=nest
        )
