"""Panels of agents who follow a policy, and where they end up in the long run."""

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.markov.transitions import Transitions
from iolab.dgp.numerics.chains import MarkovChain


def draw(cumulative: Array, uniforms: Array) -> Array:
    """One category a uniform, from cumulative probabilities along the last axis."""
    return (uniforms[:, None] >= cumulative[..., :-1]).sum(axis=1)


def follow(
    transitions: Transitions, policy: Array, start: Array, uniforms: Array
) -> tuple[Array, Array]:
    """States and choices (agents, periods), from uniforms (agents, periods, 2)."""
    choose, move = policy.cumsum(axis=1), transitions.probabilities.cumsum(axis=2)
    states, choices = np.empty((2, *uniforms.shape[:2]), dtype=int)
    state = start
    for period in range(uniforms.shape[1]):
        choice = draw(choose[state], uniforms[:, period, 0])
        states[:, period], choices[:, period] = state, choice
        step = draw(move[state, choice], uniforms[:, period, 1])
        state = transitions.destinations[state, choice, step]
    return states, choices


def steady_state(transitions: Transitions, policy: Array) -> Array:
    """The long-run distribution of states."""
    return MarkovChain(transitions.matrix(policy)).steady_state()


def random_walk(size: int, up: float, down: float) -> Array:
    """The chain that steps up or down with these probabilities, and otherwise stays."""
    chain = up * np.eye(size, k=1) + down * np.eye(size, k=-1)
    return chain + np.diag(np.maximum(1 - chain.sum(axis=1), 0.0))
