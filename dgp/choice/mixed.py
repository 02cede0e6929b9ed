"""The mixed logit (Revelt and Train 1998): u_itj = x_itj'b_i + e_itj, with Gumbel errors.

Each of n people keeps tastes b_ik = beta_k + sigma_k v_ik, with v standard normal, through
`periods` choices; one period is a cross-section. Attributes are normal with sd `spread`.
"""

from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Layout, Role, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.choice.long import COLUMNS, long_layout, long_sample
from iolab.dgp.options import option


@dataclass(frozen=True)
class MixedLogit:
    """People who keep independent normal tastes through repeated logit choices."""

    n: int = option(300, "people", (10, inf))
    periods: int = option(4, "choices that each person makes; 1 is a cross-section", (1, inf))
    alternatives: int = option(3, "alternatives in each choice", (2, 26))
    beta_price: float = option(-1.0, "mean coefficient of price", (-inf, inf))
    beta_quality: float = option(0.5, "mean coefficient of quality", (-inf, inf))
    sigma_price: float = option(
        0.8, "standard deviation of the price coefficient across people", (0, inf)
    )
    sigma_quality: float = option(
        0.8, "standard deviation of the quality coefficient across people", (0, inf)
    )
    spread: float = option(2.0, "standard deviation of price and of quality", (0, inf))

    layout: ClassVar[Layout] = replace(
        long_layout(
            random=Role(
                "the columns of x with random tastes; all, if unset", optional=True, many=True
            )
        ),
        unit="person",  # a person's choices share their tastes
        nested=("chooser",),
    )
    columns: ClassVar[dict[str, tuple[str, ...]]] = COLUMNS

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def rows(self) -> int:
        return self.n * self.periods * self.alternatives

    @property
    def truth(self) -> dict[str, float]:
        names = ("beta_price", "beta_quality", "sigma_price", "sigma_quality")
        return {name: getattr(self, name) for name in names}

    def simulate(self, rng: Generator) -> Sample:
        mean, sd = [self.beta_price, self.beta_quality], [self.sigma_price, self.sigma_quality]
        person = np.repeat(np.arange(self.n), self.periods)
        tastes = rng.normal(mean, sd, size=(self.n, 2))[person]
        x = self.spread * rng.normal(size=(len(person), self.alternatives, 2))
        utilities = np.einsum("ijk,ik->ij", x, tastes) + rng.gumbel(size=x.shape[:2])
        return long_sample(self.layout, x, utilities, person=person[:, None])
