"""Maximum likelihood that solves the private-information game at every trial (Su 2014).

All equilibria are found, and each kind of market takes the one that fits it best. The likelihood
jumps where an equilibrium appears, and a jump can trap a search far from the maximum. Noisy
beliefs shrink the two-step estimate towards zero, so the likelihood is first scanned along its
multiples, and Fisher scoring starts from the best of them.
"""

from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.optimize import best, newton
from iolab.estimators.entry.shared.private import PrivateGame


def negative_likelihood(game: PrivateGame, theta: Array) -> tuple[float, Array, Array]:
    index = game.best_equilibria(theta)
    value, scores, _ = game.likelihood(index)
    slopes, information = game.information(theta, index)
    return -value, -np.einsum("mj,mjk->k", scores, slopes), information


@dataclass(frozen=True)
class NFXP:
    """Maximum likelihood at the best-fitting of all equilibria."""

    degree: int = option(
        1, "degree of the first stage's polynomial, used where markets do not repeat", (1, 6)
    )
    starts: int = option(
        13, "multiples 1, 1.05, ... of the two-step estimate that are scanned", (1, inf)
    )
    searches: int = option(2, "how many of the best multiples start a search", (1, inf))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        game = PrivateGame.of(sample)
        two_step = game.pseudo_likelihood(game.beliefs(self.degree).chances).estimates
        starts = [two_step * (1 + step / 20) for step in range(self.starts)]
        starts.sort(key=lambda theta: -game.likelihood(game.best_equilibria(theta))[0])
        objective = partial(negative_likelihood, game)
        found = best([newton(objective, start, 1e-10) for start in starts[: self.searches]])
        return game.maximum(found.x, game.best_equilibria(found.x), found.failure)
