"""The equilibria of a game between two like firms, which come in pairs with the firms swapped."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.binary import BinaryGame, BinaryPlay, as_policy
from iolab.dgp.markov.multiplicity import SAME, all_equilibria


def mirrored(probabilities: Array) -> Array:
    """The firms swap their policies, and so do the two states with one incumbent."""
    return probabilities[[0, 2, 1, 3], ::-1]


def is_symmetric(play: BinaryPlay) -> bool:
    return bool(np.abs(play.probabilities - mirrored(play.probabilities)).max() < SAME)


def is_among(play: BinaryPlay, others: Iterable[BinaryPlay]) -> bool:
    both = play.probabilities, mirrored(play.probabilities)
    return any(np.abs(each - other.probabilities).max() < SAME for other in others for each in both)


def search(game: BinaryGame, theta: Array) -> list[BinaryPlay]:
    """Of each pair, that in which firm 1 is the more active. The most active come first."""
    found: list[BinaryPlay] = []
    starts = np.random.default_rng(0).beta(0.5, 0.5, (20, *game.shape))
    starts[:, :, 1] = starts[:, [0, 2, 1, 3], 0]  # Newton's steps keep these symmetric
    with suppress(NotConverged):
        for play in (
            game.play(each.policy)
            for each in all_equilibria(game, theta, map(as_policy, starts), follow=False)
        ):
            if not is_among(play, found):
                swap = play.activity[0] < play.activity[1]
                found.append(BinaryPlay(game, mirrored(play.probabilities)) if swap else play)
    return sorted(found, key=lambda play: -play.activity[0])
