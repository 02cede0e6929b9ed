"""From a declared model's payoffs and moves to the kind of game that solves it fastest."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.markov.agent import Model
from iolab.dgp.markov.binary import MOST_STATES, BinaryGame
from iolab.dgp.markov.moves import MoveTable, jointly
from iolab.dgp.markov.payoffs import Payoffs
from iolab.dgp.markov.play import MarkovGame
from iolab.dgp.markov.product import ProductGame
from iolab.dgp.markov.space import StateSpace, action_profiles
from iolab.dgp.markov.transitions import Transitions
from iolab.dgp.markov.variables import Variables
from iolab.dgp.numerics.shocks import ShockName


@dataclass(frozen=True, eq=False)
class Assembly:
    """`ended` marks the market's conditions past a finite horizon, which all lead to one state."""

    variables: Variables
    space: StateSpace
    available: Array  # (cells, actions)
    ended: Array
    shocks: ShockName

    def by_cell(self, on_grid: Array) -> Array:
        """From the grid of `moves.moving`."""
        space = self.space
        grid = (space.kinds, space.markets, space.owns, self.available.shape[1])
        whole = np.broadcast_to(on_grid, grid + on_grid.shape[4:])
        return whole[space.player, space.market, space.own]

    def game(
        self, payoffs: Payoffs, tables: Mapping[str, MoveTable], discount: float
    ) -> MarkovGame:
        space, variables = self.space, self.variables
        to, chances = jointly(variables, tables, variables.own)
        market_to, market_chances = (
            np.broadcast_to(each[0, :, 0, 0], (space.markets, each.shape[-1]))
            for each in jointly(variables, tables, variables.common)
        )
        if self.ended.any():
            to = np.where(self.ended[:, None, None, None], 0, to)
            market_to = np.where(self.ended[:, None], self.ended.argmax(), market_to)
        moves = (
            self.available.size * to.shape[-1] * (market_to.shape[1] if space.players == 1 else 1)
        )
        require_memory(64.0 * moves, f"a model of {space.states:,} states")
        if space.players == 1:
            market_to, market_chances = (
                m[space.market, None, :, None] for m in (market_to, market_chances)
            )
            to = space.owns * market_to + self.by_cell(to)[:, :, None]
            chances = market_chances * self.by_cell(chances)[:, :, None]
            transitions = Transitions(*(each.reshape(*to.shape[:2], -1) for each in (to, chances)))
            offset = np.where(self.available, payoffs.own[:, :, -1], -np.inf)
            ending = int(self.ended[space.market].sum())
            horizon = len(offset) // ending - 1 if ending else None
            features = np.ascontiguousarray(payoffs.own[:, :, :-1])
            return Model(
                payoffs.names, features, transitions, discount, offset, horizon, self.shocks, ending
            )

        require_memory(16.0 * space.markets**2, f"{space.markets:,} conditions of the market")
        chain = np.zeros((space.markets, space.markets))
        np.add.at(chain, (np.arange(space.markets)[:, None], market_to), market_chances)
        if self._is_binary(payoffs, to, chances):
            own, rivalry = _by_firm(payoffs, space.players)
            return BinaryGame(payoffs.names, own, rivalry, chain, discount, self.shocks)
        reach, chances = _reach(to, chances, self.available.shape[1])
        require_memory(
            16.0 * reach.shape[-1] ** (space.players - 1), "the rivals' joint moves from one state"
        )
        return ProductGame(
            payoffs.names,
            space,
            payoffs,
            self.available,
            np.ascontiguousarray(self.by_cell(reach)[:, 0]),
            self.by_cell(chances),
            chain,
            discount,
            self.shocks,
        )

    def _is_binary(self, payoffs: Payoffs, to: Array, chances: Array) -> bool:
        """Whether an own state is the last of two actions, and rivalry is the same in all."""
        space = self.space
        return bool(
            not space.symmetric
            and space.owns == self.available.shape[1] == 2
            and space.states <= MOST_STATES
            and self.available.all()
            and ((to == np.arange(2)[:, None]) | (chances == 0)).all()
            and all(len(term) == 1 for term in payoffs.rivalry.values())
        )


def _by_firm(payoffs: Payoffs, firms: int) -> tuple[Array, Array]:
    """The two parts of a `BinaryGame`'s payoff."""
    terms, profiles = payoffs.own.shape[2], action_profiles(firms)
    rivalry = np.zeros((len(profiles), firms, terms))
    for firm in range(firms):
        others = np.delete(profiles, firm, axis=1) @ 2 ** np.arange(firms - 1)[::-1]
        for place, term in payoffs.rivalry.items():
            rivalry[:, firm, place] = term[0, profiles[:, firm] * (term.shape[1] - 1), others]
    own = payoffs.own.reshape(-1, firms, 2, terms).transpose(2, 0, 1, 3)
    return np.ascontiguousarray(own), rivalry


def _reach(to: Array, chances: Array, actions: int) -> tuple[Array, Array]:
    """One list of destinations for all of a situation's actions, and each action's chances."""
    grid = np.broadcast_shapes(to.shape[:3], chances.shape[:3])
    to, chances = (np.broadcast_to(each, (*grid, actions, to.shape[4])) for each in (to, chances))
    situation, action, _ = np.indices((prod(grid), actions, to.shape[4])).reshape(3, -1)
    possible, size = chances.ravel() > 0, to.max() + 1
    pairs, which = np.unique((situation * size + to.ravel())[possible], return_inverse=True)
    origin, destination = np.divmod(pairs, size)
    place = np.arange(len(pairs)) - np.searchsorted(origin, origin)
    reach = np.zeros((prod(grid), place.max() + 1), dtype=int)
    reach[origin, place] = destination
    merged = np.zeros((len(reach), actions, reach.shape[1]))
    np.add.at(merged, (origin[which], action[possible], place[which]), chances.ravel()[possible])
    return reach.reshape(*grid, 1, -1), merged.reshape(*grid, actions, -1)
