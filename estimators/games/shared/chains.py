"""Each market's path of states, its counts, and the Markov chain that pools the markets.

The symbols are those of `pooling`. Leading axes of `paths` hold bootstrap draws.
"""

from functools import cached_property

import numpy as np
from numba import njit

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import DataError
from iolab.dgp.numerics.chains import MarkovChain
from iolab.estimators.games.shared.markets import GameMarkets


def state_paths(markets: GameMarkets) -> Array:
    """(markets, periods): the states seen, renumbered, from each market's first period; else -1."""
    first = np.flatnonzero(np.diff(markets.market, prepend=-1))
    time = (markets.period - markets.period[first][markets.market]).astype(int)
    if len(first) < 2 or not markets.follows.any():
        raise DataError("the pooling tests need at least two markets, seen in consecutive periods")
    require_memory(40 * len(first) * (time.max() + 2.0), "a table of markets by periods")
    paths = np.full((len(first), time.max() + 2), -1)
    if len(markets.sizes) == 1:  # then today's actions are tomorrow's state
        paths[markets.market, time + 1] = markets.profile
    paths[markets.market, time] = markets.state
    seen = paths >= 0
    paths[seen] = np.unique(paths[seen], return_inverse=True)[1]
    require_memory(48 * len(first) * (paths.max() + 1.0) ** 2, "every market's transition counts")
    return paths


def count_moves(paths: Array, states: int) -> tuple[Array, Array]:
    """All markets' moves (..., states, states), and each one's periods in each state."""
    moves = np.zeros((*paths.shape[:-2], states, states))
    stays = np.zeros((*paths.shape[:-1], states))
    draws = paths.reshape(-1, *paths.shape[-2:])
    _count(draws, moves.reshape(-1, states, states), stays.reshape(len(draws), -1, states))
    return moves, stays


def redraw_paths(paths: Array, ladder: Array, uniforms: Array) -> Array:
    """Paths with the same first states and gaps, from a transition matrix summed along its rows.

    `uniforms` and the result are (..., markets, periods).
    """
    drawn = np.broadcast_to(paths, uniforms.shape).copy()
    _redraw(drawn.reshape(-1, *paths.shape), ladder, uniforms.reshape(-1, *paths.shape))
    return drawn


def meetings(paths: Array) -> Array:
    """(markets, periods): equal for markets in one state, with the same gaps from then on.

    A market that is not seen meets no other.
    """
    markets, groups = np.arange(len(paths)), np.empty_like(paths)
    gaps = np.zeros_like(markets)
    for period in reversed(range(paths.shape[1])):
        here = paths[:, period]
        gaps = np.unique(2 * gaps + (here < 0), return_inverse=True)[1]
        labels = np.where(here < 0, -1 - markets, here * len(paths) + gaps)
        groups[:, period] = np.unique(labels, return_inverse=True)[1]
    return groups


def permute_paths(paths: Array, groups: Array, uniforms: Array) -> Array:
    """Paths whose futures are dealt afresh, each period, among the markets of one of `meetings`.

    The moves stay the same, so under any one chain each result is as likely as `paths`.
    `uniforms` and the result are (draws, markets, periods).
    """
    drawn = np.broadcast_to(paths, uniforms.shape).copy()
    followed = np.broadcast_to(np.arange(len(paths)), uniforms.shape[:2])
    for period, group in enumerate(groups.T[:-1]):
        dealt = np.empty_like(followed)
        dealt[:, np.argsort(group, kind="stable")] = np.argsort(group + uniforms[:, :, period] / 2)
        followed = np.take_along_axis(dealt, followed, axis=1)
        drawn[:, :, period + 1] = paths[followed, period + 1]
    return drawn


class StatePaths:
    """The counts and gaps from which the four statistics are built.

    The variances and the degrees of freedom are for one set of paths (markets, periods).
    """

    def __init__(self, paths: Array, states: int) -> None:
        self.paths = paths
        pooled, self.stays = count_moves(paths, states)
        self.periods = self.stays.sum(axis=-1, keepdims=True)
        left = pooled.sum(axis=-1, keepdims=True)
        self.departures = np.maximum(left, 1)
        self.shares = self.stays.sum(axis=-2) / self.periods.sum(axis=-2)
        # A state that is never seen to be left is followed by a draw from the pooled shares.
        self.transition = np.where(left > 0, pooled / self.departures, self.shares[..., None, :])

    @cached_property
    def moves(self) -> Array:
        """(markets, states, states). It is mostly zeros, so bootstrap draws do without it."""
        return count_moves(self.paths[:, None], self.stays.shape[-1])[0]

    def transition_statistics(self) -> tuple[Array, Array]:
        """With r = P_j / P, these are the sums of r - 1 and of 2 ln r over the moves made."""
        draws = self.paths.reshape(-1, *self.paths.shape[-2:])
        ratios = np.ones(draws.shape)
        _own_over_pooled(draws, self.transition.reshape(-1, *self.transition.shape[-2:]), ratios)
        ratios = ratios.reshape(*self.paths.shape[:-2], -1)
        return (ratios - 1).sum(axis=-1), 2 * np.log(ratios).sum(axis=-1)

    @property
    def rare_share(self) -> float:
        """Of the kinds of move seen, the share that were seen only once."""
        pooled = self.moves.sum(axis=0)
        return float(np.mean(pooled[pooled > 0] == 1))

    def transition_freedom(self) -> int:
        """For each state, (markets seen leaving it - 1) x (destinations seen - 1)."""
        markets = self.moves.any(axis=2).sum(axis=0)
        return int(np.maximum(markets - 1, 0) @ (self.moves.any(axis=0).sum(axis=1) - 1))

    def steady_gaps(self) -> Array:
        """(markets, states): sqrt(T_j) (Q_j - Q)."""
        return (self.stays - self.periods * self.shares[..., None, :]) / np.sqrt(self.periods)

    def steady_variance(self) -> Array:
        """The long-run variance of the state dummies, from the chain's fundamental matrix."""
        identity = np.eye(len(self.shares))
        steady = MarkovChain(self.transition).steady_state(self.shares)
        lagged = steady[:, None] * np.linalg.pinv(identity - self.transition + steady)
        return lagged + lagged.T - np.diag(steady) - np.outer(steady, steady)

    def cohort(self, horizon: int) -> tuple[int, Array]:
        """The commonest first state among markets seen `horizon` later, and those markets."""
        paths = self.paths.reshape(-1, *self.paths.shape[-2:])[0]  # draws share starts and gaps
        seen = paths[:, horizon] >= 0
        origin = int(np.bincount(paths[seen, 0]).argmax())
        return origin, seen & (paths[:, 0] == origin)

    def conditional_gap(self, horizon: int) -> Array:
        origin, cohort = self.cohort(horizon)
        ends = np.eye(self.shares.shape[-1])[self.paths[..., cohort, horizon]].mean(axis=-2)
        return ends - np.linalg.matrix_power(self.transition, horizon)[..., origin, :]

    def conditional_variance(self, horizon: int) -> Array:
        """Of that gap, from each market's influence on the cohort's shares and on P^h."""
        (origin, cohort), powers = self.cohort(horizon), [np.eye(len(self.shares))]
        for _ in range(horizon):
            powers.append(powers[-1] @ self.transition)
        surprises = self.moves - self.moves.sum(axis=2, keepdims=True) * self.transition
        surprises /= self.departures
        influence = np.zeros(self.stays.shape)
        for step in range(horizon):
            influence -= powers[step][origin] @ surprises @ powers[horizon - 1 - step]
        ends = powers[0][self.paths[cohort, horizon]] - powers[-1][origin]
        influence[cohort] += ends / cohort.sum()
        return influence.T @ influence


@njit(cache=True)
def _count(paths: Array, moves: Array, stays: Array) -> None:
    for draw, market in np.ndindex(paths.shape[:2]):
        before = -1
        for here in paths[draw, market]:
            if here >= 0:
                stays[draw, market, here] += 1
                if before >= 0:
                    moves[draw, before, here] += 1
            before = here


@njit(cache=True)
def _own_over_pooled(paths: Array, pooled: Array, ratios: Array) -> None:
    """For each move, its market's frequency of it over the pooled one."""
    moves, left = np.zeros(pooled.shape[1:]), np.zeros(pooled.shape[1])
    for draw, market in np.ndindex(paths.shape[:2]):
        path = paths[draw, market]
        for t in range(len(path) - 1):
            if min(path[t], path[t + 1]) >= 0:
                moves[path[t], path[t + 1]] += 1
                left[path[t]] += 1
        for t in range(len(path) - 1):
            x, y = path[t], path[t + 1]
            if min(x, y) >= 0:
                ratios[draw, market, t] = moves[x, y] / left[x] / pooled[draw, x, y]
        for t in range(len(path) - 1):
            moves[path[t], path[t + 1]] = left[path[t]] = 0


@njit(cache=True)
def _redraw(paths: Array, ladder: Array, uniforms: Array) -> None:
    draws, markets, periods = paths.shape
    for draw in range(draws):
        for market in range(markets):
            here = paths[draw, market, 0]
            for period in range(1, periods):
                following = 0
                for rung in range(len(ladder) - 1):
                    following += uniforms[draw, market, period] >= ladder[here, rung]
                here = following
                if paths[draw, market, period] >= 0:
                    paths[draw, market, period] = here
