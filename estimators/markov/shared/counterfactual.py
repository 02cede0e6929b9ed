"""A policy's long-run effects at the estimates, along the equilibrium nearest to the data."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.equilibrium import newton_equilibrium, solve_equilibrium
from iolab.dgp.markov.moves import MoveTable
from iolab.dgp.markov.play import MarkovGame, Play
from iolab.dgp.markov.policy_change import PolicyChange
from iolab.dgp.numerics.derivatives import jacobian
from iolab.estimators.markov.shared.moves import STEP, EstimatedMoves
from iolab.estimators.markov.shared.problem import Problem


def nearest_equilibrium(problem: Problem, theta: Array) -> Play:
    """By Newton's method from the observed shares, which reaches an unstable one too."""
    weights = problem.counts + problem.pooled_shares
    shares = weights / weights.sum(axis=1, keepdims=True)
    with suppress(NotConverged):
        return newton_equilibrium(problem.model, theta, shares)
    return solve_equilibrium(problem.model, theta, shares)


def policy_effects(
    policy: PolicyChange,
    moves: EstimatedMoves | None,
    discount: float,
    problem: Problem,
    theta: Array,
) -> dict[str, tuple[float, Array]]:
    """The `Targets` of a `Problem`. Their gradients take the choice of equilibrium as right."""
    estimated = moves.tables if moves else {}

    def game_at(near: Array, tables: Mapping[str, MoveTable] = estimated) -> MarkovGame:
        return policy.model.game(near, tables, discount)

    before = nearest_equilibrium(problem, theta)
    after = policy.after(game_at, theta, before)

    def effects(near: Array, tables: Mapping[str, MoveTable] = estimated) -> Array:
        ends = ((near, before), (near + policy.change, after))
        plays = (newton_equilibrium(game_at(at, tables), at, play.policy) for at, play in ends)
        return np.array(list(policy.effects(*plays).values()))

    centre, slopes = effects(theta), [jacobian(effects, theta, step=1e-4)]
    for entry in range(len(moves.free) if moves else 0):
        assert moves
        slopes.append((effects(theta, moves.tilted(entry)) - centre)[:, None] / STEP)
    names = policy.effects(before, after)
    return {n: (float(v), g) for n, v, g in zip(names, centre, np.hstack(slopes), strict=True)}
