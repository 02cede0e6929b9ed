"""The multinomial probit (Hausman and Wise 1978): u_ij = x_ij'beta + e_ij, with normal errors.

Only differences from the first alternative matter, and only up to scale. So the first has no
error, the second's has standard deviation 1, the others' have `sd`, and any two of those have
`correlation`. Independent errors of equal variance would be sd = 1 and correlation = 1/2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Layout, Sample, named
from iolab.dgp.checks import check_options, require
from iolab.dgp.choice.long import ALTERNATIVES, COLUMNS, long_layout, long_sample
from iolab.dgp.options import option


def covariance_targets(covariance: Array, labels: Sequence[object]) -> dict[str, float]:
    """The free standard deviations and the correlations, `labels` being all but the base's."""
    sd = np.sqrt(np.diag(covariance))
    first, second = np.triu_indices(len(sd), 1)
    pairs = [f"{labels[i]}_{labels[j]}" for i, j in combinations(range(len(sd)), 2)]
    correlations = covariance[first, second] / (sd[first] * sd[second])
    return named(map(str, labels[1:]), sd[1:], "sd_") | named(pairs, correlations, "correlation_")


@dataclass(frozen=True)
class MultinomialProbit:
    """Choosers with correlated normal errors of unequal variance."""

    n: int = option(500, "choosers", (10, inf))
    alternatives: int = option(3, "alternatives in each choice", (3, 8))
    beta_price: float = option(-0.8, "coefficient of price in utility", (-inf, inf))
    beta_quality: float = option(0.4, "coefficient of quality in utility", (-inf, inf))
    sd: float = option(
        1.3, "standard deviation of the third and later errors, less the first", (0.01, inf)
    )
    correlation: float = option(
        0.2, "correlation of any two errors, each less the first", (-0.99, 0.99)
    )

    layout: ClassVar[Layout] = long_layout()
    columns: ClassVar[dict[str, tuple[str, ...]]] = COLUMNS

    def __post_init__(self) -> None:
        check_options(self)
        lowest = -1 / (self.alternatives - 2)
        require(self.correlation > lowest, f"correlation must exceed {lowest:.3g}")

    @property
    def rows(self) -> int:
        return self.n * self.alternatives

    @property
    def covariance(self) -> Array:
        sd = np.array([1.0] + [self.sd] * (self.alternatives - 2))
        return np.outer(sd, sd) * (self.correlation + (1 - self.correlation) * np.eye(len(sd)))

    @property
    def truth(self) -> dict[str, float]:
        errors = covariance_targets(self.covariance, list(ALTERNATIVES[1 : self.alternatives]))
        return {"beta_price": self.beta_price, "beta_quality": self.beta_quality, **errors}

    def simulate(self, rng: Generator) -> Sample:
        x = rng.normal(size=(self.n, self.alternatives, 2))
        utilities = x @ np.array([self.beta_price, self.beta_quality])
        normals = rng.normal(size=(self.n, self.alternatives - 1))
        utilities[:, 1:] += normals @ np.linalg.cholesky(self.covariance).T
        return long_sample(self.layout, x, utilities)
