"""Two-step estimators of the private-information game: estimate beliefs, then best responses.

    sum of H (active - F(z(theta, first-stage p))) = 0

The pseudo-likelihood (Bajari, Hong, Krainer and Nekipelov 2010) takes its own scores for H. GMM
takes the instruments that are optimal once the noise in p is counted, as Pesendorfer and
Schmidt-Dengler's (2008) least squares does, evaluated at the pseudo-likelihood estimate. No game
is solved, so any equilibrium will do. The standard errors allow for the first step.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import NotConverged
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.gmm import gmm
from iolab.estimators.entry.shared.private import PrivateGame


def optimal_instruments(game: PrivateGame, theta: Array, chances: Array) -> Array:
    """Omega^-1 dF/dtheta, where Omega is the variance of a kind's two residuals."""
    index = game.index(theta, chances)
    fitted, densities = game.law(index)
    # A residual holds the firm's own sampling error, and the rival's through the beliefs.
    passed = theta[-1] * game.types * densities
    loading = np.eye(2) + passed[..., None] * (1 - np.eye(2))
    variances = fitted * (1 - fitted) + 1e-12
    spread = loading * variances[:, None] @ loading.swapaxes(1, 2)
    if game.repeated:
        # Where two equilibria are about to merge, that first-order variance is singular, and one
        # kind would take all the weight. The second-order term, with f for |f'|, prevents it.
        bend = passed * theta[-1] * game.types * variances[:, ::-1]
        spread += (bend**2 / (2 * np.maximum(game.trials, 1)))[..., None] * np.eye(2)
    return np.linalg.solve(spread, game.regressors(chances) * densities[..., None])


@dataclass(frozen=True)
class TwoStep:
    """Estimate beliefs, then fit best responses to them."""

    method: Literal["likelihood", "gmm"] = option(
        "likelihood", "second step: the pseudo-likelihood, or GMM with optimal instruments"
    )
    degree: int = option(
        2, "degree of the first stage's polynomial, used where markets do not repeat", (1, 6)
    )

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        game = PrivateGame.of(sample)
        beliefs = game.beliefs(self.degree)
        first, x = game.pseudo_likelihood(beliefs.chances), game.regressors(beliefs.chances)
        theta, failure = first.estimates, first.failure
        instruments = x * game.score_weights(game.index(theta, beliefs.chances))[..., None]

        def moments(at: Array) -> Array:
            fitted = game.law(game.index(at, beliefs.chances))[0]
            # Entries and exits stay apart, so that an exact fit still shows the sampling scale.
            residuals = np.array(
                [game.entries * (1 - fitted), (game.entries - game.trials) * fitted]
            )
            return (instruments * residuals[..., None]).reshape(-1, len(at))

        def slope(at: Array) -> Array:
            weights = game.trials * game.law(game.index(at, beliefs.chances))[1]
            return -np.einsum("mj,mjk,mjl->kl", weights, instruments, x) / (2 * weights.size)

        if self.method == "gmm" and not failure:
            instruments = optimal_instruments(game, theta, beliefs.chances)
            found = gmm(moments, theta, slope, steps=1)
            theta, failure = found.estimates, found.failure
        if failure:
            raise NotConverged(failure)
        if not np.linalg.det(slope(theta)):
            raise NotConverged("the search ran to where the model makes every action certain")
        index = game.index(theta, beliefs.chances)
        passed = instruments * (theta[-1] * game.types * game.law(index)[1])[..., None]
        weights = instruments + beliefs.influence(passed[:, ::-1])
        covariance = game.sandwich(2 * index.size * slope(theta), weights, index)
        return game.kinds.estimate(["competition"], theta, covariance, notes=(beliefs.note,))
