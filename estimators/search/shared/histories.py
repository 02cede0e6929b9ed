"""A click table as checked arrays, the same in any row order."""

from dataclasses import dataclass, replace

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, MissingColumn
from iolab.estimators.core.availability import zero_or_one
from iolab.estimators.core.panel import SortedRows, describe_row

SEVERAL_VISITS = "if visits are numbered within a person, set 'columns.consumer=[person,visit]'"


class ImpossibleHistories(DataError):
    """Some consumers' records contradict themselves. `rows` marks those consumers' rows."""

    rows: Array

    @classmethod
    def of(cls, message: str, rows: Array) -> "ImpossibleHistories":
        error = cls(message)
        error.rows = rows
        return error


@dataclass(frozen=True)
class Histories:
    """Each consumer's products in places: the searched ones first, then the rest.

    The searched stand in the order of search if `ordered`, and otherwise the purchase leads.
    """

    sample: Sample
    row: Array  # (consumers, places): the table's row; -1 in an empty place
    offered: Array  # how many products
    searched: Array  # how many of them
    bought: Array  # a place, or -1 for the outside option
    ordered: bool
    counts: Array  # how many consumers share the row
    firsts: Array  # where each run of rows with the same history begins

    @classmethod
    def of(cls, sample: Sample, use_order: bool = True) -> "Histories":
        searched, bought = (zero_or_one(sample, role) == 1 for role in ("searched", "bought"))
        key = SortedRows.of(sample, "consumer", "product", unique=False)
        (consumer, product), labels = key.codes, key.labels[0]
        if len(twice := key.order[:-1][key.steps == 0]):
            raise DataError(
                f"two rows have {describe_row(sample, twice[0], *key.key)}; {SEVERAL_VISITS}"
            )

        def refuse(consumers: Array, fault: str) -> None:
            if len(consumers):
                message = f"consumer '{labels[consumers.min()]}' {fault}"
                raise ImpossibleHistories.of(message, np.isin(consumer, consumers))

        several = np.flatnonzero(np.bincount(consumer, bought) > 1)
        refuse(several, f"bought more than one product; {SEVERAL_VISITS}")
        refuse(consumer[bought & ~searched], "bought a product without searching it")
        rank = 1.0 - bought
        if ordered := use_order and sample.has("order"):
            rank = np.nan_to_num(sample.values("order", blanks=True))
            refuse(
                consumer[(rank > 0) != searched], "has an order that is not 0 just if unsearched"
            )
        rows = np.lexsort([product, np.where(searched, rank, np.inf), consumer])
        if ordered:
            tied = (np.diff(rank[rows]) == 0) & (np.diff(consumer[rows]) == 0) & searched[rows[1:]]
            refuse(consumer[rows[1:]][tied], "has two products with the same order")
        offered = np.bincount(consumer)
        row = np.full((len(offered), offered.max()), -1)
        row[np.arange(offered.max()) < offered[:, None]] = rows
        took = bought[row] & (row >= 0)
        place = np.where(took.any(axis=1), took.argmax(axis=1), -1)
        sizes = np.bincount(consumer, searched).astype(int)
        counts, firsts = np.ones(len(row)), np.arange(len(row))
        return cls(sample, row, offered, sizes, place, ordered, counts, firsts)

    def __len__(self) -> int:
        return len(self.row)

    def attributes(self) -> Array:
        """x as (consumers, places, columns), zero in an empty place."""
        return self.sample.matrix("x")[self.row] * (self.row >= 0)[:, :, None]

    def surprises(self) -> Array:
        """Price less expected price, zero where not searched."""
        gaps = self.sample.values("price", blanks=True) - self.sample.values("expected_price")
        gaps = np.where(np.arange(self.row.shape[1]) < self.searched[:, None], gaps[self.row], 0.0)
        if np.isnan(gaps).any():
            consumers = self.sample.series("consumer")
            who = consumers.iloc[self.row[np.isnan(gaps)]]
            fault = f"consumer '{who.iloc[0]}' searched a product whose price is blank"
            raise ImpossibleHistories.of(fault, consumers.isin(who).to_numpy())
        return gaps

    def require_order(self) -> None:
        if not self.ordered:
            raise MissingColumn("the data have no 'order' column (set columns.order)")

    def require_purchases(self) -> None:
        if (self.bought < 0).any():
            who = self.sample.series("consumer").iloc[self.row[self.bought < 0][0, 0]]
            raise DataError(
                f"consumer '{who}' bought nothing, and this model has no outside option "
                "(leave such consumers out)"
            )

    def pooled(self, most: int = 16) -> "Histories":
        """Consumers who look alike have one likelihood, so up to `most` of them share a row.

        Each row gets its own draws, so a history's draws grow with the consumers who share it.
        """
        x = self.attributes().reshape(len(self), -1)
        keys = np.vstack([x.T, self.offered, self.searched, self.bought])
        order = np.lexsort(keys)
        index, new = np.arange(len(self)), np.append(True, np.diff(keys[:, order]).any(axis=0))
        starts = np.flatnonzero((index - np.maximum.accumulate(index * new)) % most == 0)
        kept = order[starts]
        fields = {k: getattr(self, k)[kept] for k in ("row", "offered", "searched", "bought")}
        counts = np.add.reduceat(self.counts[order], starts)
        return replace(self, counts=counts, firsts=np.flatnonzero(new[starts]), **fields)

    def merged(self, values: Array, scores: Array) -> tuple[Array, Array]:
        """Each row's log-likelihood and score, from the draws of all rows with its history.

        Averaging before the logarithm is what lets the simulation bias fall with the sample.
        """
        sizes = np.diff(self.firsts, append=len(self))
        run = np.repeat(np.arange(len(sizes)), sizes)
        total = np.logaddexp.reduceat(values, self.firsts)
        scores = np.add.reduceat(np.exp(values - total[run])[:, None] * scores, self.firsts)
        return (total - np.log(sizes))[run], scores[run]
