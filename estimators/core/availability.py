"""Rows that are not on offer: left out where the table marks them, and noted where it seems to."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.base import Estimate
from iolab.estimators.core.panel import describe_row

FILLERS = (0, -1, *(sign * (10**digits - 1) for digits in range(1, 7) for sign in (1, -1)))

Method = TypeVar("Method")
Fit = Callable[[Method, Sample, Generator], Estimate]


@dataclass(frozen=True)
class ChoiceRoles:
    chooser: str = "chooser"
    alternative: str = "alternative"
    taken: str = "choice"
    attributes: tuple[str, ...] = ("x",)


CHOICES = ChoiceRoles()


def zero_or_one(sample: Sample, role: str) -> Array:
    values = sample.values(role)
    if not len(values):
        raise DataError("the data have no rows")
    if (odd := (values != 0) & (values != 1)).any():
        raise DataError(f"'{sample.names(role)[0]}' must be 0 or 1, not {values[odd][0]:g}")
    return values


def without_unavailable(sample: Sample, roles: ChoiceRoles) -> tuple[Sample, tuple[str, ...]]:
    """The rows on offer, and a note of the others."""
    if not sample.has("available") or (kept := zero_or_one(sample, "available") == 1).all():
        return sample, ()
    column = sample.names("available")[0]
    if (wrong := ~kept & (sample.values(roles.taken) == 1)).any():
        row = describe_row(sample, int(wrong.argmax()), roles.chooser, roles.alternative)
        raise DataError(f"{row}: '{sample.names(roles.taken)[0]}' is 1 although '{column}' is 0")
    note = f"left out {np.sum(~kept):,} of {len(kept):,} rows, as '{column}' is 0"
    return replace(sample, data=sample.data[kept].reset_index(drop=True)), (note,)


def padding_notes(sample: Sample, roles: ChoiceRoles) -> tuple[str, ...]:
    """Rows look padded if they share a filler, such as 0 or -999, and none is ever taken,
    although at the average rate three would have been."""
    data, taken = sample.data, zero_or_one(sample, roles.taken) == 1
    names = [name for role in roles.attributes for name in sample.names(role) if name in data]
    columns = {name: data[name].to_numpy() for name in names if data[name].dtype.kind in "iufb"}
    suspects = {}
    if columns:
        zeros = np.logical_and.reduce([values == 0 for values in columns.values()])
        if (zeros & taken).any():  # an outside option is all zeros too, but in every row
            codes = sample.codes(roles.alternative)[0]
            outside = (np.bincount(codes, ~zeros) == 0) & (np.bincount(codes) > taken.sum() / 10)
            zeros &= ~outside[codes]
        suspects["every attribute 0"] = zeros
    for name, values in columns.items():
        if not ((values == 0) | (values == 1)).all():  # a dummy that nobody takes is separation
            for filler in np.unique(values[np.isin(values, FILLERS, kind="sort")]):
                suspects[f"'{name}' {filler:g}"] = values == filler
    for what, rows in suspects.items():
        if rows.sum() * taken.mean() >= 3 and not taken[rows].any():
            return (
                f"{rows.sum():,} rows look padded: they have {what}, and "
                f"'{sample.names(roles.taken)[0]}' is never 1 there. If they were not on offer, "
                "mark them with columns.available",
            )
    return ()


def on_offer(fit: Fit[Method], roles: ChoiceRoles = CHOICES) -> Fit[Method]:
    """Make an estimator's `fit` see only the rows on offer."""

    @wraps(fit)
    def fit_offered(self: Method, sample: Sample, rng: Generator) -> Estimate:
        sample, notes = without_unavailable(sample, roles)
        return Estimate(notes=notes + padding_notes(sample, roles)).plus(fit(self, sample, rng))

    return fit_offered
