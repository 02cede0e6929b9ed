"""Any game whose players' states move independently, given the state and their own actions.

With q_j the distribution of player j's next own state under its policy, and T the market's chain,

    F_a V (cell) = sum_x' q_i(x'_i | a) prod_(j != i) q_j(x'_j) sum_c' T(c, c') V(c', x')

The kernels apply this to values as it stands, over the few own states that each player can reach.
Present values then come from Krylov iterations, so a game needs memory in proportion to its
states. Only a game of a few hundred cells tabulates its chain, since elimination is then quicker.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit
from scipy.sparse.linalg import LinearOperator, bicgstab, lgmres

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.choices import differences, with_first
from iolab.dgp.markov.forward import MoveArrays
from iolab.dgp.markov.payoffs import Payoffs
from iolab.dgp.markov.play import MarkovGame, StrategicPlay, at
from iolab.dgp.markov.space import StateSpace
from iolab.dgp.numerics.chains import MarkovChain, settle
from iolab.dgp.numerics.shocks import ShockName

MOST_TABULATED = 600
ACCURACY = 1e-12


@dataclass(frozen=True, eq=False)
class ProductGame(MarkovGame):
    """From a cell, the player's own state moves to `reach[cell, m]` with `chances[cell, a, m]`."""

    names: tuple[str, ...]
    cells: StateSpace
    payoffs: Payoffs
    offered: Array  # (cells, actions)
    reach: Array
    chances: Array
    chain: Array  # T
    discount: float
    shock_name: ShockName

    @property
    def space(self) -> StateSpace:
        return self.cells

    @property
    def available(self) -> Array:
        return self.offered

    @cached_property
    def motion(self) -> MoveArrays:
        to = np.broadcast_to(self.reach[:, None], self.chances.shape)
        return MoveArrays.of(self.space, to, self.chances, self.chain)

    @cached_property
    def neighbours(self) -> tuple[Array, Array, Array, Array]:
        """For the kernels: a next state's number is the sum of an own part and each rival's."""
        space = self.space
        own = self.reach * space.strides[space.player][:, None]
        own += (space.market * space.owns**space.players)[:, None]
        rivals = self.reach[space.rival_cells] * space.strides[space.rivals][:, :, None]
        parts = tuple(
            np.array(each, order="C") for each in (space.cell_of, space.player, own, rivals)
        )
        for each in parts:  # as workers receive them, so that numba compiles one version
            each.flags.writeable = False
        return parts[0], parts[1], parts[2], parts[3]

    def play(self, policy: Array) -> "ProductPlay":
        return ProductPlay(self, policy)


class ProductPlay(StrategicPlay):
    game: ProductGame

    def __init__(self, game: ProductGame, policy: Array) -> None:
        self.game, self.policy = game, policy
        self.moving = (policy[:, None, :] @ game.chances)[:, 0]  # q: (cells, moves)
        self.rivals_moving = self.moving[game.space.rival_cells]

    @cached_property
    def payoffs(self) -> Array:
        return self.game.payoffs.expected(self.policy[self.game.space.rival_cells])

    def _across_markets(self, chain: Array, values: Array) -> Array:
        return (chain @ values.reshape(len(chain), -1)).reshape(values.shape)

    def _after_moves(self, values: Array, rivals_moving: Array) -> Array:
        """(cells, moves, columns): tomorrow's values, given the player's own move."""
        ahead = self._across_markets(self.game.chain, values)
        return _gather(*self.game.neighbours, np.array(rivals_moving), ahead)

    def _before_moves(self, weights: Array) -> Array:
        pushed = _scatter(*self.game.neighbours, np.array(self.rivals_moving), weights)
        return self._across_markets(self.game.chain.T, pushed)

    def expect(self, values: Array) -> Array:
        return self.game.chances @ self._after_moves(values, self.rivals_moving)

    def pull_back(self, weights: Array) -> Array:
        on_moves = differences(self.game.chances).swapaxes(1, 2) @ weights
        return self.game.discount * self._before_moves(on_moves)

    def _step(self, values: Array, transposed: bool) -> Array:
        """F_P values, or its transpose's product."""
        if transposed:
            return self._before_moves(self.moving[:, :, None] * values[:, None, :])
        return np.einsum("cm,cmk->ck", self.moving, self._after_moves(values, self.rivals_moving))

    @cached_property
    def tabulated(self) -> MarkovChain | None:
        game, cells = self.game, len(self.policy)
        if cells > MOST_TABULATED:
            return None
        within = _tabulate(*game.neighbours, np.array(self.rivals_moving), np.array(self.moving))
        if len(game.chain) > 1:
            within = game.chain.T @ within.reshape(cells, len(game.chain), -1)
        return MarkovChain(within.reshape(cells, cells), game.discount)

    def _solve(self, right: Array, transposed: bool) -> Array:
        """(I - discount F_P)^-1 right. The columns share each product, as one long vector."""
        scale = np.linalg.norm(right, axis=0) + 1e-300

        def apply(flat: Array) -> Array:
            stepped = self._step(flat.reshape(right.shape), transposed)
            return flat - self.game.discount * stepped.ravel()

        system = LinearOperator((right.size,) * 2, apply, dtype=float)
        target, accuracy = (right / scale).ravel(), ACCURACY / (1 - self.game.discount)
        for method in (bicgstab, lgmres):  # the first is quicker, but can break down
            found = method(system, target, rtol=accuracy, maxiter=2000)[0]
            if np.linalg.norm(apply(found) - target) <= 100 * accuracy * np.linalg.norm(target):
                return found.reshape(right.shape) * scale
        raise NotConverged("the value of a policy was not found")

    def present_value(self, flows: Array) -> Array:
        chain = self.tabulated
        return chain.present_value(flows) if chain else self._solve(flows, transposed=False)

    def visits(self, start: Array) -> Array:
        chain = self.tabulated
        return chain.visits(start) if chain else self._solve(start, transposed=True)

    def long_run(self, start: Array) -> Array:
        if self.tabulated:
            return self.tabulated.limit(start)

        def forward(shares: Array) -> Array:
            """Resting now and then changes no steady state, and ends any cycle."""
            return 0.1 * shares + 0.9 * self._step(shares[:, None], transposed=True)[:, 0]

        return settle(forward, start)

    def effects(self, theta: Array, values: Array) -> Array:
        """Payoffs and moves are linear in each rival's probabilities."""
        game, space = self.game, self.game.space
        cells, actions = self.policy.shape
        effects = np.zeros((cells, actions, space.players, actions - 1))
        shifts = differences(np.eye(actions)[None])[0]
        for rival in range(space.players - 1):
            beliefs, moving = self.policy[space.rival_cells], self.rivals_moving.copy()
            for later, shift in enumerate(shifts):
                beliefs[:, rival] = shift
                moving[:, rival] = shift @ game.chances[space.rival_cells[:, rival]]
                future = game.chances @ self._after_moves(values[:, None], moving)
                change = at(game.payoffs.rivalry_under(beliefs), theta)
                change += game.discount * future[:, :, 0]
                effect = with_first(differences(change), (self.policy * change).sum(axis=1))
                effects[np.arange(cells), :, space.rivals[:, rival], later] = effect
        return effects


@njit(cache=True)
def _combine(rivals: Array, moving: Array, cell: int, places: Array, weights: Array) -> int:
    """List the rivals' joint moves that can happen, and count them."""
    count, places[0], weights[0] = 1, 0, 1.0
    for rival in range(rivals.shape[1]):
        possible = 0
        for move in range(rivals.shape[2]):
            possible += moving[cell, rival, move] != 0
        block = possible
        for move in range(rivals.shape[2]):  # the first block is overwritten last
            chance = moving[cell, rival, move]
            if chance != 0:
                block -= 1
                for k in range(count):
                    places[block * count + k] = places[k] + rivals[cell, rival, move]
                    weights[block * count + k] = weights[k] * chance
        count *= possible
    return count


@njit(cache=True)
def _room(rivals: Array) -> tuple[Array, Array]:
    size = rivals.shape[2] ** rivals.shape[1]
    return np.empty(size, dtype=np.int64), np.empty(size)


@njit(cache=True)
def _gather(
    cell_of: Array, player: Array, own: Array, rivals: Array, moving: Array, values: Array
) -> Array:
    (places, weights), totals = _room(rivals), np.zeros((*own.shape, values.shape[1]))
    for cell in range(len(own)):
        count = _combine(rivals, moving, cell, places, weights)
        for move in range(own.shape[1]):
            for k in range(count):
                to = cell_of[own[cell, move] + places[k], player[cell]]
                for column in range(values.shape[1]):
                    totals[cell, move, column] += weights[k] * values[to, column]
    return totals


@njit(cache=True)
def _scatter(
    cell_of: Array, player: Array, own: Array, rivals: Array, moving: Array, amounts: Array
) -> Array:
    (places, weights), totals = _room(rivals), np.zeros((len(own), amounts.shape[2]))
    for cell in range(len(own)):
        count = _combine(rivals, moving, cell, places, weights)
        for move in range(own.shape[1]):
            for k in range(count):
                to = cell_of[own[cell, move] + places[k], player[cell]]
                for column in range(amounts.shape[2]):
                    totals[to, column] += weights[k] * amounts[cell, move, column]
    return totals


@njit(cache=True)
def _tabulate(
    cell_of: Array, player: Array, own: Array, rivals: Array, moving: Array, own_moving: Array
) -> Array:
    """F_P before the market moves."""
    (places, weights), matrix = _room(rivals), np.zeros((len(own), len(own)))
    for cell in range(len(own)):
        count = _combine(rivals, moving, cell, places, weights)
        for move in range(own.shape[1]):
            for k in range(count):
                to = cell_of[own[cell, move] + places[k], player[cell]]
                matrix[cell, to] += weights[k] * own_moving[cell, move]
    return matrix
