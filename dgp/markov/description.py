"""A declared model's cells in its author's terms: for tables, first stages and outcomes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from iolab.dgp.base import Array
from iolab.dgp.markov.play import Play
from iolab.dgp.markov.space import StateSpace
from iolab.dgp.markov.variables import Variables, spelt


@dataclass(frozen=True, eq=False)
class Description:
    variables: Variables
    space: StateSpace
    hidden: str | None

    def codes(self, name: str) -> Array:
        """(cells,): the place of a state's value, the player's own or the market's."""
        own = name in self.variables.own
        return self.variables.code(name, self.space.own if own else self.space.market)

    def _columns(self, name: str) -> Array:
        """A number as it is, and a word as dummies."""
        values, codes = self.variables.states[name], self.codes(name)
        return np.eye(len(values))[codes, 1:] if values.dtype.kind == "U" else values[codes, None]

    @cached_property
    def coordinates(self) -> Array:
        """(cells, any): the market's states, the player's own, and the sums of its rivals'."""
        columns = [self._columns(name) for name in self.variables.states]
        columns += [
            self._columns(n)[self.space.rival_cells].sum(axis=1) for n in self.variables.own
        ]
        stacked = np.hstack([np.zeros((len(self.space.state), 0)), *columns])
        varying = stacked[:, np.ptp(stacked, axis=0) > 0]
        return varying if varying.size else np.zeros((len(stacked), 1))

    @cached_property
    def rivals_spread(self) -> Array | None:
        """(cells, any): the variance of each of the rivals' states that its sum does not fix."""
        varied = [
            n
            for n, values in self.variables.own.items()
            if values.dtype.kind != "U" and len(values) > 2
        ]
        if self.space.players < 3 or not varied:
            return None
        spread = np.hstack([self._columns(n)[self.space.rival_cells].var(axis=1) for n in varied])
        return spread / spread.max(axis=0)

    @cached_property
    def places(self) -> Array:
        """(cells, any): the codes of every variable of the state, the rivals' included."""
        columns = [self.codes(name)[:, None] for name in self.variables.states]
        columns += [self.codes(name)[self.space.rival_cells] for name in self.variables.own]
        return np.hstack([np.zeros((len(self.space.state), 1), int), *columns])

    @cached_property
    def layers(self) -> Array:
        """(types, cells of a type): the cells that differ only in the hidden state."""
        codes = self.codes(str(self.hidden))
        return np.argsort(codes, kind="stable").reshape(codes.max() + 1, -1)

    def table(self, policy: Array) -> pd.DataFrame:
        """A row for each cell, with the probability of each action."""
        variables, space = self.variables, self.space
        table = {} if space.symmetric else {"firm": variables.players[space.player]}
        table |= {name: values[self.codes(name)] for name, values in variables.states.items()}
        for name in variables.own:
            for rival, cells in enumerate(space.rival_cells.T, start=1):
                table[f"rival_{rival}_{name}"] = table[name][cells]
        chances = {f"probability_{spelt(a)}": policy[:, k] for k, a in enumerate(variables.actions)}
        return pd.DataFrame(table | chances)

    def outcomes(self, play: Play, first: Array) -> dict[str, float]:
        """Long-run means over the players: each later action's share, and each own state."""
        shares, variables = play.long_run(first), self.variables
        taken = zip(variables.actions[1:], shares @ play.policy[:, 1:], strict=True)
        outcomes = {f"action_{spelt(action)}": float(share) for action, share in taken}
        for name, values in variables.own.items():
            if values.dtype.kind != "U" and name != self.hidden:
                outcomes[name] = float(shares @ values[self.codes(name)])
        return outcomes
