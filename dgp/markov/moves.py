"""How each declared state moves, as a table; and all of a group's together.

Given today's state and the player's action, the variables move independently. A table has one row
for each combination of the things on which its moves depend.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.errors import InputError
from iolab.dgp.markov.forward import nonzero_moves
from iolab.dgp.markov.variables import Situations, State, Variables, positions, spelt


def moving(variables: Variables, kinds: int, withheld: str | None) -> Situations:
    """The grid (players who differ, the market's conditions, own states, actions)."""
    sizes = (kinds, variables.count(variables.common), variables.count(variables.own))
    player, market, own, action = np.ix_(*map(np.arange, (*sizes, len(variables.actions))))
    return Situations(variables, player, market, own, action, withheld=withheld)


@dataclass(frozen=True, eq=False)
class MoveTable:
    """In the situations of row r, the state moves to its value `to[r, m]` with `chances[r, m]`."""

    row: Array  # broadcasts to the grid
    today: Array  # (rows,): the state's value, or zero if its moves do not depend on that
    to: Array
    chances: Array

    def matrix(self, values: int) -> Array:
        """(rows, the state's values)."""
        matrix = np.zeros((len(self.to), values))
        np.add.at(matrix, (np.arange(len(matrix))[:, None], self.to), self.chances)
        return matrix

    def with_matrix(self, matrix: Array) -> "MoveTable":
        """The same rows, with the probabilities (rows, values)."""
        to, chances = nonzero_moves(matrix)
        return replace(self, to=to, chances=chances)


def staying(where: Situations, name: str, given: Iterable[tuple[str, str]]) -> MoveTable:
    """A state that never moves, with a row for each combination of the variables `given`."""
    row, size, who = np.zeros((1, 1, 1, 1), dtype=int), 1, _owner(where, name)
    for each in given:
        count = len(where.levels(each[1]))
        row, size = row * count + where.codes(*each), size * count
    today = np.zeros(size, dtype=int)
    if (who, name) in given:
        rows, codes = np.broadcast_arrays(row, where.codes(who, name))
        today[rows] = codes
    return MoveTable(row, today, today[:, None], np.ones((size, 1)))


def _owner(where: Situations, name: str) -> str:
    return "me" if name in where.variables.own else "market"


def _from_matrices(where: Situations, name: str, moves: Any) -> MoveTable:
    actions, size = where.variables.actions, len(where.levels(name))
    own = _owner(where, name) == "me"
    if own and isinstance(moves, Mapping):
        for action in actions:
            require(action in moves, f"the moves of '{name}' lack the action {spelt(action)}")
        moves = [moves[action] for action in actions]
    wanted = f"moves[from][to], {size} by {size}"
    wanted += f", or moves[action][from][to], one such for each of {len(actions)} actions" * own
    try:
        matrices = np.array(moves, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the moves of '{name}' must be {wanted}, 'fixed' or a function") from None
    by_action = own and matrices.shape == (len(actions), size, size)
    fits = by_action or matrices.shape == (size, size)
    require(fits, f"the moves of '{name}' have the shape {matrices.shape}; they must be {wanted}")
    table = staying(where, name, [*[("me", "action")] * by_action, (_owner(where, name), name)])
    return table.with_matrix(matrices.reshape(-1, size))


def _from_function(where: Situations, name: str, function: Any, possible: Array) -> MoveTable:
    where, what = replace(where, read=set()), f"the moves of '{name}'"
    arguments = ("me", "market") if _owner(where, name) == "me" else ("market",)
    result = where.call(function, what, arguments)
    pairs = result if isinstance(result, list) else [(result, 1.0)]
    proper = pairs and all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs)
    require(proper, f"{what} must be the next value, or a list of (next value, probability)")
    table = staying(where, name, sorted(where.read))
    to, chances = (
        np.zeros((len(table.today), len(pairs)), int),
        np.zeros((len(table.today), len(pairs))),
    )
    chances[:, 0] = 1.0  # for the rows of players who are not told apart
    for move, (value, chance) in enumerate(pairs):
        value = where.shaped(value, possible.shape, what, kind=None)
        chance = where.shaped(chance, possible.shape, f"a probability in {what}")
        place = positions(value, where.levels(name))
        if (faulty := possible & (place < 0) & (chance != 0)).any():
            stray = spelt(np.broadcast_to(value, faulty.shape)[faulty][0])
            raise InputError(
                f"{what} lead to {stray}, none of its values, {where.describe(faulty)}"
            )
        rows, place, chance = np.broadcast_arrays(table.row, place, chance)
        to[rows, move], chances[rows, move] = place.clip(0), chance
    return replace(table, to=to, chances=chances)


def move_table(where: Situations, name: str, state: State, possible: Array) -> MoveTable:
    """Checked wherever the action is `possible`, on the grid. Moves left out are to stay."""
    owner = _owner(where, name)
    if state.moves is None or state.is_fixed:
        by_action = owner == "me" and not (state.is_fixed or state.hidden)
        return staying(where, name, [*[("me", "action")] * by_action, (owner, name)])
    if callable(state.moves):
        table = _from_function(where, name, state.moves, possible)
    else:
        table = _from_matrices(where, name, state.moves)
    totals = table.chances.sum(axis=1)
    sound = (np.abs(totals - 1) < 1e-6) & (table.chances >= 0).all(axis=1)
    if (faulty := possible & ~sound[table.row]).any():
        row = np.broadcast_to(table.row, faulty.shape)[faulty][0]
        negative = (table.chances[row] < 0).any()
        fault = "have a negative probability" if negative else f"sum to {totals[row]:g}, not 1,"
        raise InputError(f"the moves of '{name}' {fault} {where.describe(faulty)}")
    exact = np.abs(totals - 1) < 1e-12
    chances = table.chances / np.where(sound & ~exact, totals, 1.0)[:, None]
    return replace(table, chances=np.where(sound[:, None], chances, np.eye(1, chances.shape[1])))


def jointly(
    variables: Variables, tables: Mapping[str, MoveTable], names: Iterable[str]
) -> tuple[Array, Array]:
    """These states' next combination and its probability, which broadcast to (grid, moves)."""
    to, chances = np.zeros((1, 1, 1, 1, 1), dtype=int), np.ones((1, 1, 1, 1, 1))
    for name in names:
        table = tables[name]
        to = to[..., None] + variables.stride(name) * table.to[table.row][..., None, :]
        chances = chances[..., None] * table.chances[table.row][..., None, :]
        to, chances = (each.reshape(*each.shape[:4], -1) for each in (to, chances))
    return to, chances
