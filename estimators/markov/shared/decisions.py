"""A panel's rows, grouped into the periods of markets, with one row for each player."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, MissingColumn
from iolab.estimators.core.panel import SortedRows, describe_row


@dataclass(frozen=True, eq=False)
class Decisions:
    """One entry for each market and period, sorted by both. An agent is a market of its own."""

    sample: Sample
    key: tuple[str, ...]  # the roles that name an entry
    rows: Array  # (entries, players), by the firms' sorted labels
    market: Array  # 0, 1, ...
    period: Array
    firm: Array  # (entries, players): codes of `firms`
    firms: Array
    markets: Array  # the user's name for each
    notes: tuple[str, ...] = ()

    @classmethod
    def of_agents(cls, sample: Sample) -> "Decisions":
        roles = tuple(filter(sample.has, ("market", "firm")))
        if not roles:
            raise MissingColumn("the data have no 'market' or 'firm' column to name the agents")
        key = SortedRows.of(sample, *roles, time="period")
        rows, opens = key.order, np.r_[True, np.isnan(key.steps)]
        labels = sample.series(roles[-1]).to_numpy()[rows[opens]]
        alone = np.zeros((len(rows), 1), dtype=int)
        period, unit = sample.values("period")[rows], np.cumsum(opens) - 1
        return cls(
            sample, (*roles, "period"), rows[:, None], unit, period, alone, np.ones(1), labels
        )

    @classmethod
    def of_markets(cls, sample: Sample, count: int, remedy: str) -> "Decisions":
        """Entries that lack a row have no known state, and are left out with a note."""
        key = SortedRows.of(sample, "market", "period", "firm")
        (market, period, firm), (markets, periods, firms), order = key.codes, key.labels, key.order
        starts = np.flatnonzero(np.diff((market * len(periods) + period)[order], prepend=-1))
        sizes, notes = np.diff(starts, append=len(order)), []

        def place(faulty: Array) -> str:
            return describe_row(sample, order[starts[faulty][0]], "market", "period")

        if (sizes > count).any():
            crowd = sizes[sizes > count][0]
            raise DataError(
                f"{place(sizes > count)} has {crowd} firms, and the model {count} players"
            )
        if not (whole := sizes == count).all():
            lacking = (
                f"{(~whole).sum():,} of {len(whole):,} market-periods lack a row for some firm"
            )
            if whole.mean() < 0.5:
                raise DataError(f"{lacking}, such as {place(~whole)}: {remedy}")
            notes.append(f"{lacking} and were left out; {remedy}")
        rows = order[starts[whole, None] + np.arange(count)]
        market, time = market[rows[:, 0]], periods.astype(float)[period[rows[:, 0]]]
        opens = np.diff(market, prepend=-1) != 0
        kept, market = markets[market[opens]], np.cumsum(opens) - 1
        return cls(
            sample, ("market", "period"), rows, market, time, firm[rows], firms, kept, tuple(notes)
        )

    @cached_property
    def follows(self) -> Array:
        """Whether each entry is the period after the entry before it, in the same market."""
        return np.r_[False, (np.diff(self.market) == 0) & (np.diff(self.period) == 1)]

    def describe(self, row: int) -> str:
        return describe_row(self.sample, row, *self.key)

    def common(self, role: str, codes: Array) -> Array:
        """Each entry's value of a column that all of its rows must share."""
        by_player = codes[self.rows]
        if (differs := by_player != by_player[:, :1]).any():
            place = self.describe(self.rows[differs][0])
            raise DataError(f"{self.sample.names(role)[0]} differs between the firms of {place}")
        return by_player[:, 0]
