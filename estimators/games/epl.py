"""Efficient pseudo-likelihood (Dearing and Blevins 2025, algorithm 1).

Write equilibrium as G(theta, v) = v - Phi(theta, v) = 0 in the values v of each action. Replace
NPL's best response by a Newton step on G, which is linear in theta:

    Y(theta) = v_k-1 - G_v(theta_k-1, v_k-1)^-1 G(theta, v_k-1)
    theta_k  = argmax sum ln F(action | Y(theta))                  v_k = Y(theta_k)

From a root-n consistent start each step is efficient. The limit solves the likelihood equations,
whether or not the equilibrium is stable. Here v is held as the value of being inactive and the
index; eliminating the first from the Newton system leaves the (I - K f) of `linearisation`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.games.linearisation import Linearisation
from iolab.dgp.games.model import Play, at
from iolab.estimators.base import Estimate
from iolab.estimators.games.npl import npl_steps
from iolab.estimators.games.shared.iteration import Sequential, Step
from iolab.estimators.games.shared.problem import GameProblem
from iolab.estimators.games.shared.variance import equilibrium_report


def inactive_value(play: Play, values: Array, index: Array) -> Array:
    """From V = v(inactive) + P index + e(P)."""
    return values - play.probabilities * index - play.game.shocks.expected(play.probabilities)


def epl_steps(problem: GameProblem, start: Array, accuracy: float = 1e-8) -> Iterator[Step]:
    """The steps that follow two-step pseudo-likelihood at the probabilities `start`.

    Each linear system is solved to `accuracy`, relative to the error of the last one's solution.
    """
    game, first = problem.game, next(npl_steps(problem, start))
    theta, index = first.theta, first.index
    inactive = inactive_value(first.beliefs, at(first.beliefs.values, theta), index)
    guess = None
    while True:
        beliefs = Play.of_index(game, index)
        linear = Linearisation(beliefs, theta, values=inactive + game.shocks.surplus(index))
        slopes, residual = beliefs.regressors[:, :, :-1], at(beliefs.regressors, theta) - index
        solved = linear.solve(np.dstack([slopes, residual]), tolerance=accuracy, guess=guess)
        guess = np.dstack([solved[:, :, :-1], np.zeros(index.shape)])
        solved[:, :, -1] += index - solved[:, :, :-1] @ theta  # now the index of Y(theta)
        theta = problem.maximize(solved, theta)
        change, index = at(solved, theta) - index, at(solved, theta)
        feedback = linear.value_response(linear.density * change[:, :, None])[:, :, 0]
        inactive = inactive_value(beliefs, at(beliefs.values, theta) + feedback, index)
        yield Step(beliefs, theta, index)


@dataclass(frozen=True)
class EfficientPseudoLikelihood(Sequential):
    """Pseudo-likelihood with Newton steps on the equilibrium (Dearing and Blevins 2025)."""

    def search(self, problem: GameProblem, rng: Generator) -> tuple[Step, int]:
        # On the way to a fixed point the solves may be rough, as their errors die out too.
        sequence = partial(epl_steps, problem, accuracy=1e-8 if self.steps else 0.03)
        return self.iterate(problem, self.first(problem), sequence, rng)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        problem = GameProblem.of(sample)
        last, count = self.search(problem, rng)
        play = Play(problem.game, last.fitted)
        return equilibrium_report(problem, play, last.theta, efficient=True, iterations=count)
