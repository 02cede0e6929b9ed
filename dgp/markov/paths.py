"""Panels of agents who follow a policy, and where they end up in the long run."""

from collections.abc import Callable

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.markov.transitions import Transitions
from iolab.dgp.numerics.chains import MarkovChain


def draw(cumulative: Array, uniforms: Array) -> Array:
    """One category a uniform, from cumulative probabilities along the last axis."""
    return (uniforms[:, None] >= cumulative[..., :-1]).sum(axis=1)


def drawing(chances: Array) -> Callable[[Array, Array], Array]:
    """A quicker `draw`, of a category for each of some rows of `chances`, given a uniform each."""
    ladders = chances.cumsum(axis=1)[:, :-1].T.copy()
    return lambda rows, uniforms: (uniforms >= ladders.take(rows, axis=1)).sum(axis=0)


def follow(
    transitions: Transitions, policy: Array, start: Array, uniforms: Array
) -> tuple[Array, Array]:
    """States and choices (agents, periods), from uniforms (agents, periods, 2)."""
    actions, moves = transitions.probabilities.shape[1:]
    choose, move = drawing(policy), drawing(transitions.probabilities.reshape(-1, moves))
    states, choices = np.empty((2, *uniforms.shape[:2]), dtype=int)
    state = start
    for period in range(uniforms.shape[1]):
        choice = choose(state, uniforms[:, period, 0])
        states[:, period], choices[:, period] = state, choice
        step = move(state * actions + choice, uniforms[:, period, 1])
        state = transitions.destinations[state, choice, step]
    return states, choices


def steady_state(transitions: Transitions, policy: Array) -> Array:
    """The long-run distribution of states."""
    return MarkovChain(transitions.matrix(policy)).steady_state()


def random_walk(size: int, up: float, down: float) -> Array:
    """The chain that steps up or down with these probabilities, and otherwise stays."""
    chain = up * np.eye(size, k=1) + down * np.eye(size, k=-1)
    return chain + np.diag(np.maximum(1 - chain.sum(axis=1), 0.0))
