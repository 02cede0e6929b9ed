"""Rows in the order of their key, with duplicates refused and lags that follow the calendar."""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError


@dataclass(frozen=True)
class SortedRows:
    """`codes` and `labels` are those of `Sample.codes` for each role, in the file's order, and
    `order` sorts its rows. `steps` (sorted rows - 1) is the time to the next row of the same
    unit, and NaN where the next row opens another."""

    sample: Sample
    key: tuple[str, ...]
    codes: tuple[Array, ...]
    labels: tuple[Array, ...]
    order: Array
    in_order: bool  # whether the file was sorted already
    steps: Array

    @classmethod
    def of(
        cls, sample: Sample, *roles: str, time: str | None = None, unique: bool = True
    ) -> "SortedRows":
        """Sorted by the labels of `roles`, which make a unit, and then by the numbers in `time`."""
        codes, labels = zip(*map(sample.codes, roles), strict=True)
        unit = np.ravel_multi_index(codes, [max(len(each), 1) for each in labels])
        times = sample.values(time) if time else np.zeros(len(unit))
        change, gap = np.diff(unit), np.diff(times)
        in_order = not ((change < 0) | (change == 0) & (gap < 0)).any()
        order = np.arange(len(unit)) if in_order else np.lexsort((times, unit))
        if not in_order:
            change, gap = np.diff(unit[order]), np.diff(times[order])
        key, steps = (*roles, time) if time else roles, np.where(change == 0, gap, np.nan)
        rows = cls(sample, key, codes, labels, order, in_order, steps)
        if unique and len(twice := np.flatnonzero(steps == 0)):
            raise DataError(f"two rows have {describe_row(sample, order[twice[0]], *key)}")
        return rows

    def with_lags(self, lags: int = 1) -> Array:
        """The sorted rows whose unit is seen in each of the `lags` periods before."""
        follows = self.steps == 1
        whole = follows[lags - 1 :].copy()
        for lag in range(1, lags):
            whole &= follows[lags - 1 - lag : -lag]
        return lags + np.flatnonzero(whole)

    def pairs(self, any_gap: bool = False) -> tuple[Array, Array]:
        """The file's rows that their unit follows one period later, and the rows that follow."""
        follows = ~np.isnan(self.steps) if any_gap else self.steps == 1
        return self.order[:-1][follows], self.order[1:][follows]

    def refuse(self, faulty: Array, why: str, rows: Array | None = None) -> None:
        """Raise at the first of the sorted rows, or of these `rows` of the file, that is faulty."""
        if faulty.any():
            row = (self.order if rows is None else rows)[faulty.argmax()]
            raise DataError(f"{describe_row(self.sample, row, *self.key)}: {why}")


def describe_row(sample: Sample, row: int, *roles: str) -> str:
    """A row by its key, under the user's names: `market 3, period 12`."""
    cells = {sample.names(role)[0]: sample.series(role).iloc[row] for role in roles}
    return ", ".join(
        f"{name} {cell:.15g}" if isinstance(cell, float) else f"{name} {cell}"
        for name, cell in cells.items()
    )
