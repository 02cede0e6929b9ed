"""Aguirregabiria and Mira's (2007) nested pseudo-likelihood.

    theta_k = argmax of the pseudo-likelihood at p_{k-1},    p_k = F(z(theta_k, p_{k-1}))

The limit no longer depends on the first stage. But the update is a best response, which flees
an unstable equilibrium: the iteration then cycles, or settles at the wrong place (Pesendorfer
and Schmidt-Dengler 2010; Su 2014).
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import NotConverged
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.mle import Likelihood
from iolab.estimators.core.optimize import newton
from iolab.estimators.entry.shared.private import PrivateGame


def _update(game: PrivateGame, chances: Array, theta: Array) -> Array:
    """The pseudo-likelihood's maximum from a nearby start, without `binary_mle`'s costly checks."""
    x = game.regressors(chances).reshape(-1, len(theta))

    def objective(at: Array) -> tuple[float, Array, Array]:
        value, scores, precision = game.likelihood((x @ at).reshape(-1, 2))
        return -value, -scores.ravel() @ x, (x.T * precision.ravel()) @ x

    found = newton(objective, theta)
    return _checked(game, chances).estimates if found.failure else found.x


def _checked(game: PrivateGame, chances: Array, start: Array | None = None) -> Likelihood:
    found = game.pseudo_likelihood(chances, start)
    if found.failure:
        raise NotConverged(found.failure)
    return found


@dataclass(frozen=True)
class NPL:
    """Nested pseudo-likelihood, which needs stable equilibria."""

    degree: int = option(
        2, "degree of the first stage's polynomial, used where markets do not repeat", (1, 6)
    )
    max_iterations: int = option(300, "most updates of the beliefs", (1, inf))
    tolerance: float = option(1e-6, "change in beliefs below which they have converged", (1e-12, 1))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        game = PrivateGame.of(sample)
        chances = game.beliefs(self.degree).chances
        theta = _checked(game, chances).estimates
        visited = np.full((6, *chances.shape), np.inf)
        for iteration in range(self.max_iterations):
            theta, before = _update(game, chances, theta), chances
            index = game.index(theta, before)
            chances = game.law(index)[0]
            if (change := np.abs(chances - before).max()) < self.tolerance:
                break
            if np.abs(chances - visited).max(axis=(1, 2)).min() < 1e-4 * change:
                raise NotConverged("the beliefs cycle")
            visited[iteration % len(visited)] = before
        else:
            raise NotConverged(f"beliefs still moved after {self.max_iterations} iterations")
        x, slopes = game.regressors(chances), game.information(theta, index)[0]
        slope = np.einsum("mj,mjk,mjl->kl", game.likelihood(index)[2], x, slopes)
        covariance = game.sandwich(slope, x * game.score_weights(index)[..., None], index)
        statistics = {"log_likelihood": _checked(game, before, theta).log_likelihood}
        return game.kinds.estimate(["competition"], theta, covariance, statistics=statistics)
