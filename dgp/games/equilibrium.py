"""Markov perfect equilibria: roots of index - Index(theta, F(index)), in the index.

Damped best responses reach only equilibria that are stable under them. Newton's method reaches
any regular equilibrium from nearby, and continuation keeps to one as the game changes.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.games.linearisation import Linearisation
from iolab.dgp.games.model import Game, Play, at
from iolab.dgp.numerics.roots import follow_branch, newton_root

TOLERANCE = 1e-10


def _residual(game: Game, theta: Array, index: Array) -> tuple[Array, Play]:
    play = Play.of_index(game, index)
    return at(play.regressors, theta) - index, play


def iterate_best_responses(
    game: Game,
    theta: Array,
    start: Array,
    damping: float = 0.5,
    tolerance: float = TOLERANCE,
    max_iterations: int = 2000,
) -> Play:
    """From probabilities `start`, move each index the share `damping` of the way to its reply."""
    index = game.shocks.index(Play(game, start).probabilities)
    for _ in range(max_iterations):
        residual, play = _residual(game, theta, index)
        if np.abs(residual).max() < tolerance:
            return play
        index = index + damping * residual
    raise NotConverged(f"best responses did not settle in {max_iterations} rounds")


def newton_equilibrium(game: Game, theta: Array, start: Array, max_iterations: int = 50) -> Play:
    """Newton's method from probabilities `start`."""

    def step(residual: Array, play: Play) -> Array:
        return Linearisation(play, theta, exact=True).solve(residual[:, :, None])[:, :, 0]

    index, system = (
        game.shocks.index(Play(game, start).probabilities),
        partial(_residual, game, theta),
    )
    return newton_root(system, step, index, lambda _: TOLERANCE, max_iterations)[1]


def solve_equilibrium(game: Game, theta: Array, odds: Array | float = 0.5) -> Play:
    """The equilibrium that damped best responses reach from each firm's `odds`, finished by Newton.

    If they circle for ever, it is the first that Newton reaches from a point on their way.
    """
    start = np.full(game.shape, odds)
    for damping, rounds in ((0.5, 500), (0.1, 2000)):
        with suppress(NotConverged):
            near = iterate_best_responses(game, theta, start, damping, 1e-3, rounds)
            return newton_equilibrium(game, theta, near.probabilities)
    index = game.shocks.index(start)
    for _ in range(50):
        with suppress(NotConverged):
            return newton_equilibrium(game, theta, game.shocks.probability(index))
        for _ in range(20):
            index = index + 0.05 * _residual(game, theta, index)[0]
    raise NotConverged("neither best responses nor Newton's method found an equilibrium")


def follow_equilibrium(path: Callable[[float], tuple[Game, Array]], start: Play) -> Play:
    """Carry the equilibrium `start` of the game and theta `path(0)` to `path(1)`."""

    def predict(play: Play, here: float, there: float) -> Array:
        game, theta = path(there)
        index = game.shocks.index(play.probabilities)
        effect = _residual(game, theta, index)[0][:, :, None]
        tangent = Linearisation(play, path(here)[1]).solve(effect)[:, :, 0]
        return game.shocks.probability(index + tangent)

    def correct(guess: Array, there: float) -> Play:
        return newton_equilibrium(*path(there), guess, max_iterations=6)

    return follow_branch(start, lambda play: play.probabilities, predict, correct, longest=0.05)


def follow_change(start: Play, theta: Array, change: Array) -> Play:
    """Carry an equilibrium at theta to theta + change."""
    return follow_equilibrium(lambda share: (start.game, theta + share * change), start)
