"""Paths of states and actions, simulated a period at a time.

`choose` is a policy summed along its actions. Each period uses one uniform for every player's
action, one for its move and one for the market's, so paths that share them stay together.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.markov.space import StateSpace


class MoveArrays(NamedTuple):
    """How the state moves, as the kernels want it. Ladders are cumulative probabilities."""

    cell_of: Array
    state: Array
    player: Array
    strides: Array
    own_to: Array  # (cells, actions, moves)
    own_ladder: Array
    market: Array  # (cells,)
    market_to: Array  # (conditions, moves), times its stride
    market_ladder: Array

    @classmethod
    def of(
        cls, space: StateSpace, own_to: Array, own_chances: Array, chain: Array | None = None
    ) -> "MoveArrays":
        """`chain` is the market's transition matrix."""
        market_to, market_chances = nonzero_moves(np.ones((1, 1)) if chain is None else chain)
        whole = (space.cell_of, space.state, space.player, space.strides, own_to)
        arrays = (
            *(np.array(each, dtype=np.int64, order="C") for each in whole),
            np.ascontiguousarray(own_chances.cumsum(axis=2)),
            np.array(space.market, dtype=np.int64),
            np.ascontiguousarray(market_to * space.owns**space.players),
            np.ascontiguousarray(market_chances.cumsum(axis=1)),
        )
        for each in arrays:  # as workers receive them, so that numba compiles one version
            each.flags.writeable = False
        return cls(*arrays)


def nonzero_moves(chances: Array) -> tuple[Array, Array]:
    """Rows of probabilities as their destinations in order, and the probabilities of those."""
    to = np.argsort(chances == 0, axis=-1, kind="stable")
    to = to[..., : np.count_nonzero(chances, axis=-1).max()]
    return to, np.take_along_axis(chances, to, axis=-1)


@njit(cache=True, inline="always")
def _draw(motion: MoveArrays, draws: Array, rng: Generator) -> None:
    for k in range(len(draws) - (len(motion.market_to) == 1)):
        draws[k] = rng.random()


@njit(cache=True, inline="always")
def _pick(ladder: Array, row: int, draw: float) -> int:
    rung = 0
    for below in range(ladder.shape[1] - 1):
        rung += draw >= ladder[row, below]
    return rung


@njit(cache=True, inline="always")
def _next_state(
    motion: MoveArrays, choose: Array, state: int, draws: Array, player: int, action: int
) -> int:
    """Where `player` takes `action`, and the others follow `choose`."""
    market = motion.market[motion.cell_of[state, 0]]
    following = motion.market_to[market, _pick(motion.market_ladder, market, draws[-1])]
    ladder = motion.own_ladder
    for i in range(len(motion.strides)):
        cell = motion.cell_of[state, i]
        taken, move = (action if i == player else _pick(choose, cell, draws[2 * i])), 0
        for below in range(ladder.shape[2] - 1):
            move += draws[2 * i + 1] >= ladder[cell, taken, below]
        following += motion.own_to[cell, taken, move] * motion.strides[i]
    return following


@njit(cache=True)
def panel_paths(
    motion: MoveArrays, choose: Array, starts: Array, periods: int, rng: Generator
) -> tuple[Array, Array]:
    """States (markets, periods) and actions (markets, periods, players)."""
    players = len(motion.strides)
    states = np.empty((len(starts), periods), dtype=np.int64)
    actions = np.empty((len(starts), periods, players), dtype=np.int64)
    draws = np.zeros(2 * players + 1)
    for market in range(len(starts)):
        state = starts[market]
        for period in range(periods):
            _draw(motion, draws, rng)
            states[market, period] = state
            for i in range(players):
                actions[market, period, i] = _pick(choose, motion.cell_of[state, i], draws[2 * i])
            state = _next_state(motion, choose, state, draws, -1, 0)
    return states, actions


@njit(cache=True)
def average_futures(
    motion: MoveArrays,
    choose: Array,
    flows: Array,
    paths: Array,
    discount: float,
    periods: int,
    rng: Generator,
) -> Array:
    """(cells, actions, terms): the discounted `flows` that come after each action in each cell.

    A cell has `paths` paths. Its actions share them, so a path stops once they have all led to one
    state, whatever the discount factor: what is left would add the same to each.
    """
    cells, actions, size = flows.shape
    totals, states = np.zeros(flows.shape), np.empty(actions, dtype=np.int64)
    draws = np.zeros(2 * len(motion.strides) + 1)
    for origin in range(cells):
        player = motion.player[origin]
        for _ in range(paths[origin]):
            weight = 1.0 / paths[origin]
            for period in range(periods):
                _draw(motion, draws, rng)
                met = True
                for branch in range(actions):
                    state, action = motion.state[origin], branch
                    if period:
                        state = states[branch]
                        cell = motion.cell_of[state, player]
                        action = _pick(choose, cell, draws[2 * player])
                        for k in range(size):
                            totals[origin, branch, k] += weight * flows[cell, action, k]
                    states[branch] = _next_state(motion, choose, state, draws, player, action)
                    met &= states[branch] == states[0]
                if met:
                    break
                weight *= discount
    return totals


@njit(cache=True)
def deviators_visits(
    motion: MoveArrays,
    choose: Array,
    kinds: int,
    player: int,
    starts: Array,
    own_choose: Array,
    discount: float,
    periods: int,
    rng: Generator,
) -> Array:
    """`Play.deviation_visits`, by one path a case. The player's cell k is kinds k + player."""
    visits, draws = np.zeros(own_choose.shape[:2]), np.zeros(2 * len(motion.strides) + 1)
    for case in range(len(starts)):
        state, weight, own = motion.state[kinds * starts[case] + player], 1.0, own_choose[case]
        for _ in range(periods):
            _draw(motion, draws, rng)
            cell = motion.cell_of[state, player] // kinds
            visits[case, cell] += weight
            action = _pick(own, cell, draws[2 * player])
            state = _next_state(motion, choose, state, draws, player, action)
            weight *= discount
    return visits
