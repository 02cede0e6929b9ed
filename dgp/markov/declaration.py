"""A dynamic model as its author states it: players, actions, states, payoffs and moves.

Each period the players see the state and their own shocks, and act at once. The declaration holds
no parameter's value, so the estimators may be given it.
"""

import keyword
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from iolab.dgp.base import Array
from iolab.dgp.checks import conform, require
from iolab.dgp.errors import InputError, unknown
from iolab.dgp.markov.agent import MOST_PATIENT, Model
from iolab.dgp.markov.assembly import Assembly
from iolab.dgp.markov.description import Description
from iolab.dgp.markov.moves import MoveTable, move_table, moving
from iolab.dgp.markov.multiplicity import all_equilibria, listing
from iolab.dgp.markov.payoffs import PayoffFunction, Payoffs, choosing
from iolab.dgp.markov.play import MarkovGame
from iolab.dgp.markov.space import StateSpace, state_space
from iolab.dgp.markov.variables import Situations, State, Variables, levels, positions
from iolab.dgp.numerics.shocks import ShockName

RESERVED = ("market", "period", "firm", "player", "action", "weights", "cluster")


@dataclass(frozen=True, eq=False, kw_only=True)
class DynamicModel:
    """A dynamic discrete choice by one agent, or a game with private shocks.

    Args:
        actions: What a player can do: numbers or words.
        payoff: A function of `(me, rivals, market)`, called with arrays, that returns what each
            parameter multiplies, by name, and under "known" what none does. `me` and `rivals` have
            the `own` states, `action` and `player`, and `market` has the `common` states. The last
            axis of the rivals' arrays runs over the rivals.
        discount: The discount factor.
        players: Their number, or their names.
        own: Each player's states, by name.
        common: The market's states.
        available: A function of `(me, market)` that says where an action can be taken.
        horizon: The last period, which gives functions `market.period`; None goes on for ever.
        shocks: "logit", or with two actions "normal".
        symmetric: Whether all play one strategy. By default they do, unless a function looks at
            `player` or at the order of the rivals.
        parameters: For a payoff that is not linear in them, where searches start, by name. The
            function then takes such a dict as a fourth argument, and returns the payoff itself.
    """

    actions: Sequence[Any]
    payoff: Callable[..., Any]
    discount: float
    players: int | Sequence[Any] = 1
    own: Mapping[str, State] = field(default_factory=dict)
    common: Mapping[str, State] = field(default_factory=dict)
    available: Callable[..., Any] | None = None
    horizon: int | None = None
    shocks: ShockName = "logit"
    symmetric: bool | None = None
    parameters: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        checked_discount("discount", self.discount)
        conform("shocks", self.shocks, ShockName)
        conform("symmetric", self.symmetric, bool | None)
        horizon = conform("horizon", self.horizon, int | None)
        require(horizon is None or horizon >= 1, f"horizon must be at least 1, not {horizon}")
        self._check_states()
        actions = len(self.variables.actions)
        require(actions >= 2, "actions must be at least two")
        require(self.shocks == "logit" or actions == 2, "normal shocks need two actions")
        _ = self.payoffs, self.tables, self.first  # so that a mistake shows where it was made

    def _check_states(self) -> None:
        for group in (self.own, self.common):
            require(isinstance(group, Mapping), "own and common must be dicts of State, by name")
        for name, state in (*self.own.items(), *self.common.items()):
            require(isinstance(state, State), f"the state '{name}' must be a State(values, moves)")
            word = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
            usable = word and name not in RESERVED and not name.startswith("_")
            require(usable, f"'{name}' cannot name a state: it must be one word, and not reserved")
            require(
                not (name in self.own and name in self.common), f"two states are named '{name}'"
            )
        hidden = [name for name, state in self.states.items() if state.hidden]
        require(len(hidden) < 2, f"only one state may be hidden; combine {' and '.join(hidden)}")
        for name in hidden:
            alone = len(self.variables.players) == 1
            require(alone or name in self.common, f"in a game, the hidden '{name}' must be common")
            moves = self.states[name].moves
            plain = moves is None or isinstance(moves, str) or np.ndim(moves) == 2
            require(plain, f"the moves of the hidden '{name}' must be moves[from][to] or 'fixed'")
            require(not self.parameters, "a hidden state needs payoffs linear in the parameters")

    @property
    def states(self) -> dict[str, State]:
        return {**self.common, **self.own}

    @property
    def hidden(self) -> str | None:
        return next((name for name, state in self.states.items() if state.hidden), None)

    @cached_property
    def variables(self) -> Variables:
        players: Any = self.players
        if isinstance(players, int | np.integer):
            require(players >= 1, f"players must be at least 1, not {players}")
            players = range(1, players + 1)
        own, common = (
            {name: levels(state.values, f"the values of '{name}'") for name, state in group.items()}
            for group in (self.own, self.common)
        )
        if self.horizon:  # one more period stands for all that are past the end
            common = {"period": np.arange(1, self.horizon + 2), **common}
        return Variables(levels(players, "players"), levels(self.actions, "actions"), own, common)

    @cached_property
    def function(self) -> PayoffFunction:
        return PayoffFunction(self.payoff, tuple(self.parameters or ()))

    @property
    def start(self) -> Array | None:
        """Where a search for the parameters of a nonlinear payoff begins."""
        if not self.parameters:
            return None
        require(isinstance(self.parameters, Mapping), "parameters must be start values, by name")
        return np.array([conform(f"parameters.{k}", v, float) for k, v in self.parameters.items()])

    def _space(self, symmetric: bool) -> StateSpace:
        variables = self.variables
        counts = variables.count(variables.common), variables.count(variables.own)
        return state_space(*counts, len(variables.players), symmetric)

    @cached_property
    def _rules(self) -> tuple[Array, dict[str, MoveTable], bool]:
        """Where each action is possible, each state's moves, and whether names matter."""
        where = moving(self.variables, len(self.variables.players), self.hidden)
        possible = self._possible(where)
        live = possible & ~self.ended[where.market]
        tables = {name: move_table(where, name, state, live) for name, state in self.states.items()}
        if self.horizon:
            later = np.eye(self.horizon + 1)[np.arange(1, self.horizon + 2).clip(0, self.horizon)]
            tables["period"] = move_table(where, "period", State((), later), live)
        personal = ("me", "player") in where.read or any(len(t.row) > 1 for t in tables.values())
        return possible, tables, personal

    def _possible(self, where: Situations) -> Array:
        grid = np.broadcast(where.player, where.market, where.own, where.action).shape
        offered: Any = True
        if self.available is not None:
            stated = where.call(self.available, "available", ("me", "market"))
            offered = where.shaped(stated, grid, "available") != 0
        possible = np.where(self.ended[where.market], where.action == 0, offered)
        possible = np.broadcast_to(possible, grid)
        if (stuck := possible.sum(axis=3, keepdims=True) == 0).any():
            place = replace(where, action=np.zeros((1, 1, 1, 1), int), read=set()).describe(stuck)
            raise InputError(f"no action is available {place}")
        return possible

    @cached_property
    def ended(self) -> Array:
        """Which of the market's conditions are past the horizon."""
        conditions = np.arange(self.variables.count(self.variables.common))
        if not self.horizon:
            return conditions < 0
        return self.variables.code("period", conditions) == self.horizon

    @property
    def tables(self) -> dict[str, MoveTable]:
        return self._rules[1]

    @cached_property
    def space(self) -> StateSpace:
        if self.symmetric is False or len(self.variables.players) == 1:
            return self._space(False)
        alike = not self._rules[2]
        alike = alike and self.function.treats_rivals_alike(
            self.variables, self._space(True), self.start
        )
        require(
            alike or not self.symmetric,
            "symmetric=True, but a function looks at `player` or at the order of the rivals",
        )
        return self._space(alike)

    @cached_property
    def assembly(self) -> Assembly:
        space = self.space
        available = self._rules[0][space.player, space.market, space.own]
        return Assembly(self.variables, space, available, self.ended, self.shocks)

    @cached_property
    def description(self) -> Description:
        return Description(self.variables, self.space, self.hidden)

    @cached_property
    def paid(self) -> Array:
        """(cells, actions): where there is a payoff."""
        return self.assembly.available & ~self.ended[self.space.market, None]

    def payoffs_at(self, theta: Array | None) -> Payoffs:
        """A nonlinear payoff's tangent at theta. A linear one is its own."""
        return self.function.evaluate(choosing(self.variables, self.space), self.paid, theta)

    @cached_property
    def payoffs(self) -> Payoffs:
        return self.payoffs_at(self.start)

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters."""
        return self.payoffs.names

    @cached_property
    def first(self) -> Array:
        """The probability of each first state. A variable with no `first` has even odds."""
        shares = {}
        for name, values in self.variables.states.items():
            first = 1 if name == "period" else self.states[name].first
            if np.ndim(first) == 0 and first is not None:
                first = np.arange(len(values)) == positions(np.array(first), values)
            try:
                share = (
                    np.ones(len(values)) / len(values) if first is None else np.array(first, float)
                )
            except (TypeError, ValueError):
                share = np.zeros(0)
            proper = (
                share.shape == values.shape and share.min() >= 0 and abs(share.sum() - 1) < 1e-6
            )
            require(
                proper, f"the first of '{name}' must be one of its values, or their probabilities"
            )
            shares[name] = share / share.sum()
        joint = np.ones(1)
        for name in (*self.variables.common, *list(self.own) * self.space.players):
            joint = np.outer(joint, shares[name]).ravel()
        return joint

    @property
    def first_cells(self) -> Array:
        """The same over the cells."""
        players = self.space.players
        return np.bincount(self.space.cell_of.ravel(), self.first.repeat(players) / players)

    def theta(self, values: Mapping[str, float], where: str = "truth") -> Array:
        """A value for each parameter, in order."""
        require(isinstance(values, Mapping), f"{where} must be each parameter's value, by name")
        for name in values.keys() - set(self.names):
            raise unknown("parameter", name, self.names)
        for name in self.names:
            require(name in values, f"{where} lacks '{name}': set {where}.{name}")
        return np.array([conform(f"{where}.{name}", values[name], float) for name in self.names])

    def game(
        self,
        theta: Array | None = None,
        tables: Mapping[str, MoveTable] | None = None,
        discount: float | None = None,
    ) -> MarkovGame:
        """With `tables` in place of some declared moves. Only a nonlinear payoff needs theta."""
        for name, state in self.states.items():
            given = state.moves is not None or name in (tables or ())
            require(given, f"the moves of '{name}' are left out, so the model cannot be solved")
        tangent = bool(self.parameters) and theta is not None
        if not (tangent or tables) and discount in (None, self.discount):
            return self._game
        payoffs = self.payoffs_at(theta) if tangent else self.payoffs
        patience = self.discount if discount is None else discount
        return self.assembly.game(payoffs, {**self.tables, **(tables or {})}, patience)

    @cached_property
    def _game(self) -> MarkovGame:
        return self.assembly.game(self.payoffs, self.tables, self.discount)

    @property
    def agent(self) -> Model:
        """The game of a model with one player."""
        game = self.game()
        assert isinstance(game, Model)
        return game

    def with_hidden(self, state: State) -> "DynamicModel":
        """With another state in place of the hidden one."""
        group = "own" if self.hidden in self.own else "common"
        changed: dict[str, Any] = {group: {**getattr(self, group), self.hidden: state}}
        return replace(self, symmetric=self.space.symmetric, **changed)

    @cached_property
    def as_known(self) -> "DynamicModel":
        """What a researcher knows: not how a hidden state starts, nor how it moves if it does."""
        if not self.hidden:
            return self
        state = self.states[self.hidden]
        return self.with_hidden(
            State(state.values, "fixed" if state.is_fixed else None, None, True)
        )

    @cached_property
    def first_type(self) -> "DynamicModel":
        """The model in which the hidden state never leaves its first value."""
        return self.with_hidden(State([self.variables.states[str(self.hidden)][0]], "fixed"))

    def equilibria(self, truth: Mapping[str, float]) -> pd.DataFrame:
        """The equilibria that a search finds, with their stability and long-run outcomes.

        `dgp.equilibrium` takes a row's number. `attrs["policies"]` has each one's probabilities.
        """
        theta = self.theta(truth)
        plays = all_equilibria(self.game(theta), theta)
        outcomes = [
            {} if self.horizon else self.description.outcomes(p, self.first_cells) for p in plays
        ]
        table = listing(plays, theta).join(pd.DataFrame(outcomes, range(1, len(plays) + 1)))
        live = ~self.ended[self.space.market]
        policies = (self.description.table(play.policy)[live] for play in plays)
        table.attrs["policies"] = dict(enumerate(policies, start=1))
        return table


def checked_discount(name: str, value: Any) -> float:
    discount = conform(name, value, float)
    require(0 <= discount <= MOST_PATIENT, f"{name} must be at least 0 and below 1, not {discount}")
    return discount
