"""Plants arranged by market-year, and their moves counted by state."""

from dataclasses import dataclass, replace

import numpy as np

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
        cells, cell = np.unique(market * len(years) + year, return_inverse=True)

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
            values = np.zeros((len(cells), rows.shape[1]))
            values[cell[among]] = rows[among]
            refuse(among & (values[cell] != rows).any(axis=1), role, "differs between firms")
            return values

        kept = order[(active | (following > 0))[order]]
        slot = np.arange(len(kept)) - np.searchsorted(cell[kept], cell[kept])
        wide = np.zeros((3, len(cells), slot.max(initial=0) + 1))
        wide[:, cell[kept], slot] = capacity[kept], following[kept], output[kept]
        regulated = common("regulated", sample.matrix("regulated"), np.ones_like(active))[:, 0]
        if len(np.unique(regulated[wide[0].any(axis=1)])) < 2:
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
        """(regimes, states, levels): counts of next year's level. An unlisted slot stays empty."""
        firms, grid = states.levels.shape[1], states.capacities
        if (width := self.capacity.shape[1]) > firms:
            raise DataError(
                f"a market-year has {width} plants and entrants, but known.firms is {firms}"
            )

        def levels(role: str, values: Array) -> Array:
            nearest = np.searchsorted((grid[1:] + grid[:-1]) / 2, values)
            for value in values[np.abs(grid[nearest] - values) > 1e-6 * values][:1]:
                raise DataError(
                    f"'{self.sample.names(role)[0]}' holds {value:g}, which is not among "
                    "known.capacities: round the column to them, or list your own"
                )
            return np.pad(nearest, ((0, 0), (0, firms - width)))

        counts = np.zeros((2, len(states.own), len(grid)))
        state = states.index(levels("capacity", self.capacity))
        chosen = levels("next_capacity", self.next_capacity)
        np.add.at(counts, (self.regulated[:, None], state, chosen), 1)
        return counts
