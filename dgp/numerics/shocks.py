"""The private shock to being active, net of the shock to being inactive: logistic or normal.

A firm whose value of being active exceeds that of being inactive by `index` is active with
probability P = F(index).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from iolab.dgp.base import Array
from iolab.dgp.numerics.normal import normal_density

ShockName = Literal["logit", "normal"]


@dataclass(frozen=True)
class Shocks:
    """F, its inverse, its density f, f'/f, and e(P), the expected shock to the chosen action."""

    probability: Callable[[Array], Array]
    index: Callable[[Array], Array]
    density: Callable[[Array], Array]
    log_density_slope: Callable[[Array], Array]
    expected: Callable[[Array], Array]

    def surplus(self, index: Array) -> Array:
        """E max(0, index + shock)."""
        probability = self.probability(index)
        return probability * index + self.expected(probability)


def _logistic_density(index: Array) -> Array:
    return special.expit(index) * special.expit(-index)


def _logistic_slope(index: Array) -> Array:
    return -np.tanh(index / 2)


def _entropy(probability: Array) -> Array:
    return special.entr(probability) + special.entr(1 - probability)


def _normal_expected(probability: Array) -> Array:
    return normal_density(special.ndtri(probability))


SHOCKS = {
    "logit": Shocks(special.expit, special.logit, _logistic_density, _logistic_slope, _entropy),
    "normal": Shocks(special.ndtr, special.ndtri, normal_density, np.negative, _normal_expected),
}
