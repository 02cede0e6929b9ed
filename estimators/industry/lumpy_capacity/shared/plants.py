"""Plants arranged by market-year, and their moves counted by state."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import conform, require
from iolab.dgp.errors import DataError
from iolab.dgp.industry.lumpy_capacity.states import CapacityStates
from iolab.estimators.core.panel import SortedRows

MOST_LEFT_OUT = 0.25
"""Of the market-years. More than that is a misread column, and not slips in recording."""


def known_discount(sample: Sample) -> float:
    discount = conform("discount", sample.known.get("discount"), float)
    require(0.01 <= discount <= 0.99, f"discount must be in [0.01, 0.99], not {discount}")
    return float(discount)


@dataclass(frozen=True)
class Plants:
    """A row is a market-year; its columns are its plants and entrants, then zeros."""

    sample: Sample
    market: Array
    regulated: Array
    capacity: Array
    next_capacity: Array
    output: Array
    price: Array  # zero where no firm produces
    shifters: Array
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, sample: Sample) -> "Plants":
        key = SortedRows.of(sample, "market", "year", "firm")
        (market, year, _), (markets, years, _), order = key.codes, key.labels, key.order
        number, cell = (market * len(years) + year)[order], np.empty_like(order)
        opens = np.append(True, number[1:] != number[:-1])
        cells, cell[order] = number[opens], np.cumsum(opens) - 1

        def refuse(faulty: Array, role: str, problem: str) -> None:
            for row in np.flatnonzero(faulty)[:1]:
                place = f"market {markets[market[row]]}, year {years[year[row]]}"
                raise DataError(f"'{', '.join(sample.names(role))}' {problem} ({place})")

        capacity, following = sample.values("capacity"), sample.values("next_capacity")
        output, price = sample.values("quantity"), sample.values("price", blanks=True)
        active = capacity > 0
        refuse(capacity < 0, "capacity", "is negative")
        refuse(following < 0, "next_capacity", "is negative")
        refuse(output < 0, "quantity", "is negative")
        slips = np.bincount(cell, active != (output > 0)) > 0
        if 0 < slips.mean() <= MOST_LEFT_OUT:
            row = slips[cell].argmax()
            note = (
                f"left out {slips.sum():,} of {len(slips):,} market-years in which a plant has "
                f"capacity or output but not both, such as market {markets[market[row]]}, "
                f"year {years[year[row]]}"
            )
            rest = replace(sample, data=sample.data[~slips[cell]].reset_index(drop=True))
            return replace(cls.of(rest), notes=(note,))
        refuse(active & (output <= 0), "quantity", "must be positive where there is capacity")
        refuse(~active & (output != 0), "quantity", "must be zero where there is no capacity")
        refuse(active & ~(price > 0), "price", "must be positive where there is capacity")

        def common(role: str, rows: Array, among: Array) -> Array:
            values, owner = np.zeros((rows.shape[1], len(cells) + 1)), np.where(among, cell, -1)
            for shared, column in zip(values, rows.T, strict=True):
                shared[owner] = column
                refuse(among & (shared[cell] != column), role, "differs between firms")
            return values[:, :-1].T

        kept = order[(active | (following > 0))[order]]
        sizes = np.bincount(cell[kept], minlength=len(cells))
        width = max(sizes.max(), 1)
        # A market-year's rows move on by the empty places of those before it.
        place = np.arange(len(kept)) + (np.cumsum(width - sizes) - (width - sizes))[cell[kept]]
        wide = np.zeros((3, len(cells), width))
        for table, column in zip(wide, (capacity, following, output), strict=True):
            table.ravel()[place] = column[kept]
        regulated = common("regulated", sample.matrix("regulated"), np.ones_like(active))[:, 0]
        if len(np.unique(regulated[np.bincount(cell, active) > 0])) < 2:
            raise DataError("the data must hold active plants both before and under the regulation")
        return cls(
            sample,
            cells // len(years),
            regulated.astype(int),
            wide[0],
            wide[1],
            wide[2],
            common("price", price[:, None], active)[:, 0],
            common("shifters", sample.matrix("shifters"), active),
        )

    def moves(self, states: CapacityStates) -> Array:
        """(regimes, states, levels): counts of next year's level."""
        return self.moves_by_market(states).sum(axis=0).reshape(2, len(states.own), -1)

    def moves_by_market(self, states: CapacityStates) -> sparse.csr_array:
        """A market's `moves`, flat, in each row. An unlisted slot stays empty."""
        firms, grid = states.levels.shape[1], states.capacities
        if (width := self.capacity.shape[1]) > firms:
            raise DataError(
                f"a market-year has {width} plants and entrants, but known.firms is {firms}"
            )

        def levels(role: str, values: Array) -> Array:
            nearest = np.zeros(values.shape, dtype=int)
            for middle in (grid[1:] + grid[:-1]) / 2:
                nearest += values > middle
            for value in values[np.abs(grid[nearest] - values) > 1e-6 * values][:1]:
                raise DataError(
                    f"'{self.sample.names(role)[0]}' holds {value:g}, which is not among "
                    "known.capacities: round the column to them, or list your own"
                )
            return np.pad(nearest, ((0, 0), (0, firms - width)))

        state = self.regulated[:, None] * len(states.own) + states.index(
            levels("capacity", self.capacity)
        )
        move = (state * len(grid) + levels("next_capacity", self.next_capacity)).ravel()
        ends = firms * np.append(0, np.cumsum(np.bincount(self.market)))
        shape = len(ends) - 1, 2 * len(states.own) * len(grid)
        return sparse.csr_array((np.ones(len(move)), move, ends), shape=shape)
