"""The equilibria of a game between two like firms, which come in pairs with the firms swapped."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.games.equilibrium import newton_equilibrium, solve_equilibrium
from iolab.dgp.games.model import Game, Play

STARTS = 60
SAME = 1e-5
"""Probabilities this close belong to one equilibrium."""


def mirrored(probabilities: Array) -> Array:
    """The firms swap their policies, and so do the two states with one incumbent."""
    return probabilities[[0, 2, 1, 3], ::-1]


def is_symmetric(play: Play) -> bool:
    return bool(np.abs(play.probabilities - mirrored(play.probabilities)).max() < SAME)


def is_among(play: Play, others: Iterable[Play]) -> bool:
    both = play.probabilities, mirrored(play.probabilities)
    return any(np.abs(each - other.probabilities).max() < SAME for other in others for each in both)


def search(game: Game, theta: Array) -> list[Play]:
    """The equilibria that best responses, and Newton's method from fixed scattered starts, reach.

    Of a pair, it is the one in which firm 1 is the more active. The most active come first.
    """
    found: list[Play] = []
    with suppress(NotConverged):
        found.append(solve_equilibrium(game, theta))
    starts = np.random.default_rng(0).beta(0.5, 0.5, (STARTS, *game.shape))
    starts[::3, :, 1] = starts[::3, [0, 2, 1, 3], 0]  # Newton's steps keep these symmetric
    for start in starts:
        with suppress(NotConverged):
            if not is_among(play := newton_equilibrium(game, theta, start, 25), found):
                found.append(play)
    for i, play in enumerate(found):
        if play.activity[0] < play.activity[1]:
            found[i] = Play(game, mirrored(play.probabilities))
    return sorted(found, key=lambda play: -play.activity[0])
