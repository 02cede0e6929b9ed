"""Efficient pseudo-likelihood (Dearing and Blevins 2025, algorithm 1).

Write equilibrium as G(theta, v) = v - Phi(theta, v) = 0 in the values v of each action. Replace
NPL's best response by a Newton step on G, which is linear in theta:

    Y(theta) = v_k-1 - G_v(theta_k-1, v_k-1)^-1 G(theta, v_k-1)
    theta_k  = argmax sum ln F(action | Y(theta))                  v_k = Y(theta_k)

From a root-n consistent start each step is efficient. The limit solves the likelihood equations,
whether or not the equilibrium is stable. Here v is held as the first action's value and the others'
excess over it; eliminating the first from the Newton system leaves the (I - K D) of
`linearisation`. For a single agent the steps are NPL's.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.markov.play import Play, at
from iolab.estimators.base import Estimate
from iolab.estimators.markov.shared.iteration import Sequential, Step
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import Peak
from iolab.estimators.markov.shared.variance import fixed_point_report


def first_value(play: Play, worth: Array, excess: Array) -> Array:
    """From V = v(first action) + P . excess + e(P)."""
    return worth - np.einsum("ca,ca->c", play.policy, excess) - play.game.law.expected(play.policy)


def epl_steps(problem: Problem, start: Array, accuracy: float = 1e-8) -> Iterator[Step]:
    """The steps that follow two-step pseudo-likelihood at the policy `start`.

    Each linear system is solved to `accuracy`, relative to the error of the last one's solution.
    """
    game, guess = problem.model, None
    if (step := Step.of(problem, game.play(start))).failure:
        yield step
    theta, excess = step.theta, step.values - step.values[:, :1]
    first = first_value(step.beliefs, step.beliefs.worth_at(theta), excess)
    while True:
        beliefs = game.play(game.choose(excess))
        linear = Linearisation(beliefs, theta, first + game.law.surplus(excess + game.barred))
        effects = beliefs.terms.copy()
        effects[:, :, -1] = at(effects, theta) - excess
        solved = linear.solve(effects, tolerance=accuracy, guess=guess)
        guess = solved * np.append(np.ones(len(theta)), 0.0)
        solved[:, :, -1] += excess - at(guess, theta)  # now the terms of Y(theta)
        step = Step.of(problem, beliefs, theta, solved)
        moves = game.law.moves(beliefs.policy, (step.values - excess)[:, :, None])
        theta, excess = step.theta, step.values
        worth = beliefs.worth_at(theta) + linear.value_response(moves)[:, 0]
        first = first_value(beliefs, worth, excess)
        yield step


@dataclass(frozen=True)
class EfficientPseudoLikelihood(Sequential):
    """Pseudo-likelihood with Newton steps on the equilibrium (Dearing and Blevins 2025)."""

    def search(self, problem: Problem, rng: Generator) -> Peak:
        # On the way to a fixed point the solves may be rough, as their errors die out too.
        sequence = partial(epl_steps, problem, accuracy=1e-8 if self.steps else 0.03)
        return self.iterate(problem, self.start(problem), sequence, rng)

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        return fixed_point_report(problem, self.search(problem, rng), efficient=True)
