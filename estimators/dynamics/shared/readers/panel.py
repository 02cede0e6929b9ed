"""What readers share: known facts, consecutive rows of a panel, and transition frequencies."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import xlogy

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import conform
from iolab.dgp.errors import DataError
from iolab.estimators.core.panel import SortedRows, describe_row
from iolab.estimators.markov.shared.problem import EstimatedTransitions

MOST_LEVELS = 40


def known_fact(sample: Sample, name: str, kind: type) -> Any:
    if sample.known.get(name) is None:
        raise DataError(f"this model takes '{name}' as known (set known.{name})")
    return conform(f"known.{name}", sample.known[name], kind)


def whole_numbers(sample: Sample, role: str, low: int, high: int, remedy: str = "") -> Array:
    """A column that must hold low, low + 1, ..., high."""
    values = sample.values(role)
    if len(bad := values[(values < low) | (values > high) | (values != np.floor(values))]):
        raise DataError(
            f"column '{sample.names(role)[0]}' must hold whole numbers from {low} to {high}, "
            f"but has {bad.max():g}{remedy}"
        )
    return values.astype(int)


def consecutive(sample: Sample, unit: str, period: str) -> tuple[Array, Array]:
    """The rows that the same unit follows one period later, and the rows that follow them."""
    before, after = SortedRows.of(sample, unit, time=period).pairs()
    if not len(after):
        raise DataError(
            f"no {unit} is seen in two consecutive values of '{sample.names(period)[0]}', "
            "so the transitions cannot be estimated"
        )
    return before, after


def frequencies(counts: Array, cells: Array) -> EstimatedTransitions:
    """Independent multinomials, one a row of `counts`; phi is their shares, row after row."""
    totals = counts.sum(axis=1, keepdims=True)
    if len(empty := np.flatnonzero(totals == 0)):
        raise DataError(f"no move is seen for row {empty[0]} of the transition counts")
    shares = counts / totals
    blocks = [(np.diag(p) - np.outer(p, p)) / n for p, n in zip(shares, totals, strict=True)]
    log_likelihood = float(xlogy(counts, shares).sum())
    return EstimatedTransitions(cells, shares.ravel(), block_diag(*blocks), log_likelihood)


def markov_chain(
    sample: Sample, roles: tuple[str, ...], before: Array, after: Array
) -> tuple[Array, Array, Array]:
    """Each row's level of some discrete columns, a row at each level, and counts of moves."""
    codes, values = zip(*(sample.codes(role) for role in roles), strict=True)
    shape = tuple(len(each) for each in values)
    level, combinations = pd.factorize(np.ravel_multi_index(codes, shape), sort=True)
    if (size := len(combinations)) > MOST_LEVELS:
        columns = " and ".join(f"'{sample.names(role)[0]}'" for role in roles)
        raise DataError(
            f"{columns}: {size:,} distinct values; group them into at most {MOST_LEVELS}"
        )
    moves = np.bincount(level[before] * size + level[after], minlength=size**2).reshape(size, size)
    if len(stuck := np.flatnonzero(moves.sum(axis=1) == 0)):
        where = describe_row(sample, int(np.argmax(level == stuck[0])), *roles)
        raise DataError(f"no next period is ever seen after {where}: merge it with a neighbour")
    example = np.empty(size, dtype=int)
    example[level] = np.arange(len(level))
    return level, example, moves
