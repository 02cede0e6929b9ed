"""A panel of entry and exit as a `Problem`, in one of the chapter's two models."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import conform
from iolab.dgp.errors import DataError, unknown
from iolab.dgp.games.payoffs import duopoly_model, entry_model, transition_matrix, with_sizes
from iolab.dgp.markov.binary import BinaryGame, state_table
from iolab.dgp.markov.declaration import DynamicModel, checked_discount
from iolab.dgp.numerics.shocks import ShockName
from iolab.estimators.games.shared.markets import GameMarkets, read_markets
from iolab.estimators.markov.shared.estimator import MarkovEstimator
from iolab.estimators.markov.shared.moves import EstimatedMoves
from iolab.estimators.markov.shared.problem import Problem


def read_game(sample: Sample, markets: GameMarkets | None = None) -> Problem:
    markets = markets or read_markets(sample)
    model, counts = _model(sample, markets), markets.counts()
    transition, moves, notes = _size_transition(model, markets, sample.known)
    for firm, chosen in zip(
        markets.firms, counts.reshape(-1, len(markets.firms), 2).sum(0), strict=True
    ):
        if not chosen.all():
            fault = f"firm {firm} is {'always' if chosen[1] else 'never'} active"
            raise DataError(
                "; ".join([f"{fault}, so its profit cannot be estimated", *markets.notes])
            )
    discount = checked_discount("known.discount", sample.known.get("discount"))
    return Problem.of_counts(
        with_sizes(model, transition, discount),
        counts,
        covariates=model.description.coordinates,
        first_step=moves,
        notes=markets.notes + notes,
        places=model.description.places,
        table=partial(_table, markets.firms, markets.sizes),
    )


def binary_game(problem: Problem) -> BinaryGame:
    assert isinstance(problem.model, BinaryGame)
    return problem.model


def _table(firms: tuple[str, ...], sizes: Array, problem: Problem, policy: Array) -> pd.DataFrame:
    size, incumbent = state_table(len(sizes), len(firms))
    table = {"size": sizes[size], "observations": problem.visits[:: len(firms)]}
    table |= {f"incumbent_{firm}": incumbent[:, i] for i, firm in enumerate(firms)}
    table |= {f"probability_{firm}": policy[i :: len(firms), 1] for i, firm in enumerate(firms)}
    return pd.DataFrame(table)


def _size_transition(
    model: DynamicModel, markets: GameMarkets, known: Mapping[str, Any]
) -> tuple[Array, EstimatedMoves | None, tuple[str, ...]]:
    """T as given, or by frequency."""
    count = len(markets.sizes)
    if (given := known.get("size_transition")) is not None:
        return transition_matrix(given, count, "known.size_transition"), None, ()
    if count == 1:
        return np.ones((1, 1)), None, ()
    moves = markets.size_moves()
    if not moves.any():
        raise DataError(
            "no market is seen in two consecutive periods, so the size transitions cannot be "
            "estimated: give known.size_transition"
        )
    notes = [f"size transitions are the frequencies of {moves.sum():,} observed moves"]
    for size in markets.sizes[moves.sum(axis=1) == 0]:
        notes.append(f"no move from size {size:g} is seen: it is taken to last")
    # The chapter's likelihoods are of the actions alone.
    estimated = replace(EstimatedMoves.of(model, {"size": moves}), log_likelihood=0.0)
    return estimated.tables["size"].matrix(count), estimated, tuple(notes)


def _model(sample: Sample, markets: GameMarkets) -> DynamicModel:
    known, sizes = sample.known, tuple(markets.sizes.tolist())
    shocks = conform("known.shocks", known.get("shocks", "logit"), ShockName)
    payoffs = known.get("payoffs", "entry")
    if payoffs == "duopoly":
        scrap_value = conform("known.scrap_value", known.get("scrap_value"), float)
        return duopoly_model(len(markets.firms), sizes, scrap_value, shocks)
    if payoffs != "entry":
        raise unknown("known.payoffs", payoffs, ("entry", "duopoly"))
    column = sample.series("size").name
    if len(sizes) < 2:
        raise DataError(f"column '{column}' never varies, so market_size is not identified")
    return entry_model(markets.firms, sizes, shocks)


@dataclass(frozen=True)
class GameEstimator(MarkovEstimator):
    """One that reads the chapter's panels."""

    model: None = field(default=None, init=False)
    types: Literal["declared"] = field(default="declared", init=False)

    def read(self, sample: Sample, discount: float | None = None) -> Problem:
        return read_game(sample)
