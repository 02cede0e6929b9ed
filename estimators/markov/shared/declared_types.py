"""A declared hidden state as `Types`; and the model that leaves it out."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from iolab.dgp.base import Array, named
from iolab.dgp.checks import require
from iolab.dgp.errors import DataError
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.layout import type_targets
from iolab.dgp.markov.moves import MoveTable
from iolab.dgp.markov.payoffs import Payoffs
from iolab.dgp.markov.play import MarkovGame
from iolab.dgp.markov.relabelling import Relabellings, typed_payoffs
from iolab.estimators.core.sieve import needed_terms, sieve
from iolab.estimators.markov.shared.decisions import Decisions
from iolab.estimators.markov.shared.moves import EstimatedMoves
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.types import Types


@lru_cache(maxsize=8)
def _structure(model: DynamicModel) -> tuple[Relabellings, Payoffs]:
    """The orders of the types, and the first type's payoffs, less the terms that others repeat."""
    layers, game = model.description.layers, model.assembly.game(model.payoffs, model.tables, 0.0)
    orders, first = Relabellings.of(game, layers), typed_payoffs(game, layers)[0]
    require(orders.typed.any(), f"no parameter's term depends on the hidden '{model.hidden}'")
    order = np.argsort(orders.typed, kind="stable")
    kept = needed_terms(first.reshape(-1, first.shape[2])[:, order], int((~orders.typed).sum()))
    return orders, model.first_type.payoffs.only(tuple(model.names[k] for k in sorted(order[kept])))


def pooled_game(
    model: DynamicModel, tables: Mapping[str, MoveTable], discount: float
) -> MarkovGame:
    pooled = model.first_type
    return pooled.assembly.game(_structure(model)[1], {**pooled.tables, **tables}, discount)


def declared_types(
    model: DynamicModel,
    pooled: Problem,
    moves: EstimatedMoves | None,
    decisions: Decisions,
    cells: Array,
    actions: Array,
    changing: bool,
) -> Types:
    name, layers, orders = str(model.hidden), model.description.layers, _structure(model)[0]
    firsts = np.flatnonzero(np.diff(decisions.market, prepend=-1))
    if len(firsts) < len(model.names) + len(layers) ** 2:
        raise DataError(f"too few units for unobserved types: {len(firsts)}")
    age = (decisions.period - decisions.period[firsts][decisions.market]).astype(int) * changing
    opening = np.r_[0, np.cumsum(np.maximum.reduceat(age, firsts) + 1)]
    slots = np.broadcast_to((opening[decisions.market] + age)[:, None], cells.shape)
    entries = (slots.ravel(), (cells * pooled.counts.shape[1] + actions).ravel())
    histories = sparse.csr_array((np.ones(cells.size), entries), (opening[-1], pooled.counts.size))

    # The first state says something of the type unless it was set apart from it (Heckman 1981).
    traits = pooled.coordinates[cells[firsts]]
    traits = traits.mean(axis=1) if model.space.symmetric else traits.reshape(len(firsts), -1)
    distinct, first = np.unique(traits.round(9), axis=0, return_inverse=True)
    degree = 1 + int(np.log10(len(firsts)) / 2) if model.space.kinds == 1 else 1
    design = sieve(distinct, degree)

    # The estimated tables have the rows of the model without the hidden state, on its grid.
    tables = {
        n: replace(t, row=model.tables[n].row) for n, t in (moves.tables if moves else {}).items()
    }

    def model_at(chain: Array) -> tuple[MarkovGame, EstimatedMoves | None]:
        every = np.tile(np.arange(len(chain)), (len(chain), 1))
        given = {**tables, name: replace(model.tables[name], to=every, chances=chain)}
        if not changing:
            given[name] = model.tables[name]
        game = model.game(None, given, pooled.model.discount)
        return game, moves and replace(moves, model=model, tables=given)

    def targets(theta: Array, shares: Array, chain: Array) -> dict[str, float]:
        order, theta = orders.standard(theta)
        moved = chain[np.ix_(order, order)] if changing else None
        return named(model.names, theta) | type_targets(model, shares[order], moved)

    return Types(model_at, layers, histories, opening, design, first.ravel(), changing, targets)
