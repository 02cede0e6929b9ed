"""The states of a game, and its cells: the situations in which a player chooses.

A state is the market's condition c and each player's own x_i, numbered c X^N + sum_i x_i X^(N-1-i).
Where players differ, cell N state + i is player i's choice in that state. Where they are alike, a
cell is (c, own, the rivals' in increasing order), and stands for every state and player that looks
so: five players on ten levels have 100,000 states and 7,150 cells.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory


@dataclass(frozen=True, eq=False)
class StateSpace:
    markets: int  # C
    owns: int  # X
    players: int  # N
    symmetric: bool

    def __post_init__(self) -> None:
        what = f"a model of {self.states:,} states"
        require_memory(40.0 * self.states * self.players, what)

    @property
    def states(self) -> int:
        return self.markets * self.owns**self.players

    @property
    def kinds(self) -> int:
        """The players that can be told apart."""
        return 1 if self.symmetric else self.players

    @cached_property
    def strides(self) -> Array:
        """What one step in each player's own state adds to the state's number."""
        return self.owns ** np.arange(self.players)[::-1]

    def owns_in(self, states: Array) -> Array:
        """(..., players): each one's own state."""
        return states[..., None] // self.strides % self.owns

    @cached_property
    def cell_of(self) -> Array:
        """(states, players)."""
        if not self.symmetric:
            return np.arange(self.states * self.players).reshape(self.states, self.players)
        owns = self.owns_in(np.arange(self.owns**self.players))
        owns[:, 1:].sort(axis=1)
        first = np.unique(owns @ self.strides, return_inverse=True)[1]
        table = first.reshape((self.owns,) * self.players)
        seen_by = np.stack([np.moveaxis(table, 0, i).ravel() for i in range(self.players)], axis=1)
        shifts = (first.max() + 1) * np.arange(self.markets)[:, None, None]
        return (shifts + seen_by).reshape(self.states, self.players)

    @cached_property
    def state(self) -> Array:
        """(cells,): the lowest state that each stands for."""
        if self.symmetric:
            return np.unique(self.cell_of[:, 0], return_index=True)[1]
        return np.arange(self.states).repeat(self.players)

    @cached_property
    def player(self) -> Array:
        """(cells,): who chooses in that state."""
        return np.arange(len(self.state)) % self.kinds

    @cached_property
    def market(self) -> Array:
        return self.state // self.owns**self.players

    @cached_property
    def own(self) -> Array:
        return self.state // self.strides[self.player] % self.owns

    @cached_property
    def rivals(self) -> Array:
        """(cells, players - 1): who the others are."""
        places = np.arange(self.players - 1)
        return places + (places >= self.player[:, None])

    @cached_property
    def peers(self) -> Array:
        """(cells, players): the cell that each player is in."""
        return self.cell_of[self.state]

    @cached_property
    def rival_cells(self) -> Array:
        return np.take_along_axis(self.peers, self.rivals, axis=1)


@lru_cache(maxsize=16)
def state_space(markets: int, owns: int, players: int, symmetric: bool) -> StateSpace:
    """Shared, since its tables cost more than a small game's fit."""
    return StateSpace(markets, owns, players, symmetric or players == 1)


def action_profiles(players: int, actions: int = 2) -> Array:
    """(actions^players, players): every combination, with the first player leading."""
    return np.arange(actions**players)[:, None] // actions ** np.arange(players)[::-1] % actions
