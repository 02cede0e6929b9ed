"""The shock to taking an action, net of the shock to the other one: logistic or normal.

An agent to whom the action is worth `index` more takes it with probability P = F(index).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy import special

from iolab.dgp.base import Array
from iolab.dgp.numerics.normal import normal_density

ShockName = Literal["logit", "normal"]


@dataclass(frozen=True)
class Shocks:
    probability: Callable[[Array], Array]  # F
    index: Callable[[Array], Array]  # its inverse
    density: Callable[[Array], Array]  # f
    log_density_slope: Callable[[Array], Array]  # f' / f
    log_probability: Callable[[Array], tuple[Array, Array, Array]]  # log F, (log F)', -(log F)''
    expected: Callable[[Array], Array]  # e(P), the expected shock to the chosen action
    draw: Callable[[tuple[int, ...], Generator], Array]

    def law(self, index: Array) -> tuple[Array, Array]:
        """F and f."""
        return self.probability(index), self.density(index)

    def surplus(self, index: Array) -> Array:
        """E max(0, index + shock)."""
        probability = self.probability(index)
        return probability * index + self.expected(probability)


def _log_logistic(index: Array) -> tuple[Array, Array, Array]:
    rest = special.expit(-index)
    return special.log_expit(index), rest, rest * (1 - rest)


def _log_normal(index: Array) -> tuple[Array, Array, Array]:
    value = special.log_ndtr(index)
    mills = np.exp(-0.5 * index**2 - value) / np.sqrt(2 * np.pi)
    return value, mills, mills * (mills + index)


SHOCKS = {
    "logit": Shocks(
        probability=special.expit,
        index=special.logit,
        density=lambda index: special.expit(index) * special.expit(-index),
        log_density_slope=lambda index: -np.tanh(index / 2),
        log_probability=_log_logistic,
        expected=lambda chance: special.entr(chance) + special.entr(1 - chance),
        draw=lambda shape, rng: rng.logistic(size=shape),
    ),
    "normal": Shocks(
        probability=special.ndtr,
        index=special.ndtri,
        density=normal_density,
        log_density_slope=np.negative,
        log_probability=_log_normal,
        expected=lambda chance: normal_density(special.ndtri(chance)),
        draw=lambda shape, rng: rng.standard_normal(shape),
    ),
}
