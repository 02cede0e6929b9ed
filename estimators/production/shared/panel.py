"""A sample of firm-years in calendar order, with its lags."""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.core.panel import SortedRows
from iolab.estimators.core.survey import Survey
from iolab.estimators.core.variance import group_sums, outer_product


@dataclass(frozen=True)
class FirmPanel:
    """Rows sorted by firm and year. `firm` holds the codes 0, 1, ... of `labels`.

    Errors are summed by `spell`: a firm, or its years in one cluster. `cluster` is each spell's.
    """

    sample: Sample
    rows: SortedRows
    order: Array | slice
    firm: Array
    year: Array
    labels: Array
    spell: Array
    cluster: Array | None = None
    weights: Array | None = None

    @classmethod
    def of(cls, sample: Sample) -> "FirmPanel":
        rows, year = SortedRows.of(sample, "firm", time="year"), sample.values("year")
        (firm,), (labels,) = rows.codes, rows.labels
        if len(labels) < 2:
            raise DataError("a panel needs at least two firms")
        if (year != np.round(year)).any():
            raise DataError(f"column '{sample.names('year')[0]}' must hold whole years")
        order = slice(None) if rows.in_order else rows.order
        firm, survey = firm[order], Survey.of(sample).take(order)
        spell, cluster = firm, survey.cluster
        if cluster is not None:
            pairs, spell = np.unique(firm * len(firm) + cluster, return_inverse=True)
            cluster = pairs % len(firm)
        return cls(sample, rows, order, firm, year[order], labels, spell, cluster, survey.weights)

    def __len__(self) -> int:
        return len(self.firm)

    def names(self, *roles: str) -> list[str]:
        return [name for role in roles for name in self.sample.names(role)]

    def values(self, role: str, *, blanks: bool = False) -> Array:
        values = self.sample.values(role, blanks=blanks)[self.order]
        if np.isinf(values).any():
            name = self.sample.names(role)[0]
            raise DataError(f"column '{name}' has infinite values; leave the log of zero blank")
        return values

    def matrix(self, *roles: str) -> Array:
        for role in roles:
            if not self.sample.names(role):
                raise DataError(f"columns.{role} must name at least one column")
        matrix = side_by_side(*(self.sample.matrix(role)[self.order] for role in roles))
        if not (finite := np.isfinite(matrix).all(axis=0)).all():
            raise DataError(f"column '{self.names(*roles)[finite.argmin()]}' has infinite values")
        return matrix

    def with_lags(self, lags: int = 1) -> Array:
        """The rows whose firm is seen in each of the `lags` years before: row - j is lag j."""
        if not len(rows := self.rows.with_lags(lags)):
            raise DataError(f"no firm is seen in {lags + 1} consecutive years")
        return rows

    def by_firm(self, values: Array, rows: Array | slice = slice(None)) -> Array:
        """Each firm's sum of values that belong to `rows`."""
        return group_sums(values, self.spell[rows], self.spells)

    @property
    def spells(self) -> int:
        return len(self.labels if self.cluster is None else self.cluster)

    def covariance(self, influence: Array) -> Array:
        """From each firm's share of the estimation error."""
        return outer_product(influence, self.cluster)


def side_by_side(*blocks: Array) -> Array:
    """Vectors and matrices as one matrix stored by column, which is how it is read."""
    parts = [np.atleast_2d(block.T) for block in blocks]
    joined = np.empty((sum(map(len, parts)), len(blocks[0])))
    return np.concatenate(parts, out=joined).T


def take(matrix: Array, rows: Array) -> Array:
    """Rows of a matrix stored by column, stored by column."""
    return matrix.T.take(rows, axis=-1).T
