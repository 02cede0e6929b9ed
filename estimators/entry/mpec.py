"""Su (2014): maximum likelihood with the equilibrium as a constraint.

    max over (theta, z) of the log-likelihood of F(z)   subject to   z = z(theta, F(z))

The objective is smooth, and a search solves no game. The solver is sequential quadratic
programming with Fisher's information for the Hessian and an exact penalty for the line search.
Each kind's two constraints involve only its own z, so they are eliminated in closed form and a
step costs time linear in the kinds.

Every choice of equilibria is a local maximum, so the start matters. z begins at the data's own
entry rates. Where kinds repeat, the constraints are first tightened by degrees, which keeps
each kind near the equilibrium that it plays, stable or not. A kind's rates may suggest one that
does not exist, so a second search begins at the equilibria that fit best. Either starts again
if, at its end, other equilibria fit better.
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.numerics.shocks import SHOCKS
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.sqp import Subproblem, sequential_quadratic
from iolab.estimators.core.variance import invert_information
from iolab.estimators.entry.shared.markets import ABSENT
from iolab.estimators.entry.shared.private import PrivateGame


def _gaps(game: PrivateGame, theta: Array, index: Array) -> Array:
    return game.index(theta, game.law(index)[0]) - index


def tighten(game: PrivateGame, theta: Array, index: Array) -> tuple[Array, Array]:
    """Maximise the log-likelihood less w gap^2 / 2, by Gauss-Newton steps, as w grows.

    A market's information about z is of order 0.1, so its w runs from well below to well above.
    """
    for penalty in 0.01 * 4.0 ** np.arange(6):
        weights = penalty * game.trials.max(axis=1, keepdims=True)
        for _ in range(10):
            value, scores, precision = game.likelihood(index)
            gaps, (chances, densities) = _gaps(game, theta, index), game.law(index)
            # The gaps move by x dtheta - loading dz.
            x, passed = game.regressors(chances), theta[-1] * game.types * densities[:, ::-1]
            loading = np.eye(2) + passed[..., None] * (1 - np.eye(2))
            weighted = weights[..., None] * loading.swapaxes(1, 2)
            pull, cross = scores + (weighted @ gaps[..., None])[..., 0], weighted @ x
            curvature = weighted @ loading + precision[..., None] * np.eye(2)
            moves = np.linalg.solve(curvature, np.dstack([pull, cross]))
            through_z = np.einsum("mjk,mjl->kl", cross, moves)
            gradient = -np.einsum("mj,mjk->k", weights * gaps, x)
            information = np.einsum("m,mjk,mjl->kl", weights[:, 0], x, x) - through_z[:, 1:]
            step = invert_information(information, game.names) @ (gradient + through_z[:, 0])
            move = moves @ np.append(1.0, step)
            if (gain := gradient @ step + (pull * move).sum()) < 0.1:
                break
            for length in 0.5 ** np.arange(20):
                trial_theta, trial = theta + length * step, index + length * move
                eased = (weights * (gaps**2 - _gaps(game, trial_theta, trial) ** 2)).sum() / 2
                if game.likelihood(trial)[0] - value + eased >= 0.1 * length * gain:
                    theta, index = trial_theta, trial
                    break
    return theta, index


def solve_constrained(
    game: PrivateGame, theta: Array, index: Array, max_iterations: int
) -> tuple[Array, Array, str]:
    """The parameters, the equilibria, and why the search failed, if it did."""
    size, shape = len(theta), index.shape

    def split(z: Array) -> tuple[Array, Array]:
        return z[:size], z[size:].reshape(shape)

    def values(z: Array) -> tuple[float, Array]:
        return -game.likelihood(split(z)[1])[0], _gaps(game, *split(z)).ravel()

    def subproblem(z: Array, gaps: Array) -> Subproblem:
        theta, index = split(z)

        def repair(gaps: Array) -> Array:
            return game.through_rival(theta, index, gaps.reshape(*shape, 1))[..., 0]

        _, scores, precision = game.likelihood(index)
        slopes, information = game.information(theta, index)
        pull = np.einsum("mj,mjk->k", scores - precision * repair(gaps), slopes)
        step = invert_information(information, game.names) @ pull
        move = repair(gaps) + slopes @ step
        # The multipliers solve the transpose of the system that `through_rival` does.
        unmet, reaction = precision * move - scores, game.reaction(theta, index)[:, ::-1]
        multipliers = (unmet + reaction * unmet[:, ::-1]) / (1 - reaction * reaction[:, ::-1])
        return Subproblem(
            np.append(step, move),
            multipliers.ravel(),
            -(scores * move).sum(),
            step @ pull,
            lambda left: np.append(np.zeros(size), repair(left)),
        )

    start = np.append(theta, index)
    found = sequential_quadratic(values, subproblem, start, max_iterations, tolerance=1e-9)
    return *split(found.x), found.failure


@dataclass(frozen=True)
class MPEC:
    """Maximum likelihood with the equilibrium as a constraint, from the two-step estimate."""

    degree: int = option(
        1, "degree of the first stage's polynomial, used where markets do not repeat", (1, 6)
    )
    max_iterations: int = option(100, "most steps of each constrained search", (1, inf))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        game = PrivateGame.of(sample)
        chances = game.beliefs(self.degree).chances
        theta = game.pseudo_likelihood(chances).estimates
        edge = 0.5 / (game.trials + 1) if game.repeated else 1e-12
        quantile = SHOCKS[game.kinds.shocks].index
        index = np.where(game.kinds.present, quantile(np.clip(chances, edge, 1 - edge)), ABSENT)
        if game.repeated:
            theta, index = tighten(game, theta, index)
        ends = [self._search(game, theta, start) for start in (index, game.best_equilibria(theta))]
        return game.maximum(*max(ends, key=lambda end: (not end[2], game.likelihood(end[1])[0])))

    def _search(self, game: PrivateGame, theta: Array, index: Array) -> tuple[Array, Array, str]:
        for _ in range(5):
            theta, end, failure = solve_constrained(game, theta, index, self.max_iterations)
            index = game.best_equilibria(theta)
            if failure or game.likelihood(index)[0] < game.likelihood(end)[0] + 1e-4:
                break
        return theta, end, failure
