"""A panel of repeated auctions, by the backlogs of the firms that meet in each."""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.auctions.shared.bids import Setting
from iolab.estimators.core.panel import SortedRows

LEAST_AUCTIONS = 20  # in a state, for its bid densities

Cell = tuple[int, ...]
"""A firm's own level of backlog, then its rivals' in rising order."""


def seen_by(seat: int, levels: Cell) -> Cell:
    return (levels[seat], *sorted(levels[:seat] + levels[seat + 1 :]))


@dataclass(frozen=True)
class BacklogPanel:
    """Signed bids, sorted by cell and then by bid."""

    setting: Setting
    row: Array  # in the sample
    auction: Array
    bid: Array
    cell: Array  # an index into `cells`
    won: Array
    level: Array  # an index into `backlogs`
    next_level: Array  # in the next period; -1 if that is not seen
    cells: list[Cell]
    backlogs: Array
    notes: tuple[str, ...]

    @classmethod
    def of(cls, sample: Sample) -> "BacklogPanel":
        auction, amount = sample.codes("auction")[0], sample.values("bid")
        if not len(amount) or not (np.isfinite(amount) & (amount > 0)).all():
            raise DataError("there must be bids, and all must be positive")
        backlogs, level = np.unique(sample.values("backlog"), return_inverse=True)
        before, after = SortedRows.of(sample, "firm", time="period").pairs()
        next_level = np.full(len(level), -1)
        next_level[before] = level[after]

        counts = np.bincount(auction)
        firms = int(np.argmax(np.bincount(counts)))
        if firms < 2:
            raise DataError("most auctions have a single bid")
        if len(backlogs) ** firms > 5000:
            raise DataError(f"{len(backlogs)} backlogs for {firms} firms are too many: group them")
        order = np.lexsort((level, auction))
        seats = order[counts[auction[order]] == firms].reshape(-1, firms)
        states, state, visited = np.unique(level[seats], False, True, True, axis=0)
        common = visited >= LEAST_AUCTIONS
        if not common.any():
            raise DataError(f"no combination of backlogs has {LEAST_AUCTIONS} auctions: group them")
        left_out = {
            f"without exactly {firms} bids": len(counts) - len(seats),
            f"in states seen under {LEAST_AUCTIONS} times": visited[~common].sum(),
        }
        notes = tuple(f"Left out {n:,} auctions {why}." for why, n in left_out.items() if n)
        views = [
            [seen_by(seat, tuple(each.tolist())) for seat in range(firms)]
            for each in states[common]
        ]
        cells = sorted({view for each in views for view in each})
        codes = np.array([[cells.index(view) for view in each] for each in views])
        seats, cell = seats[common[state]], codes[(np.cumsum(common) - 1)[state[common[state]]]]

        setting = Setting.of(sample, amount)
        bid = setting.sign * amount[seats]
        best = bid == bid.max(axis=1, keepdims=True)
        tied = best.sum(axis=1) > 1  # the winner is then unknown, and so is the transition
        next_level[seats[tied]] = -1
        order = np.lexsort((bid.ravel(), cell.ravel()))
        row = seats.ravel()[order]
        columns = order // firms, bid.ravel()[order], cell.ravel()[order], best.ravel()[order]
        return cls(setting, row, *columns, level[row], next_level[row], cells, backlogs, notes)

    def transitions(self, rows: Array) -> Array:
        """Frequencies (lost or won, level, next level); zeros for a move that is never seen."""
        rows, size = rows[self.next_level[rows] >= 0], len(self.backlogs)
        index = (self.won[rows] * size + self.level[rows]) * size + self.next_level[rows]
        counts = np.bincount(index, minlength=2 * size**2).reshape(2, size, size)
        return counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)
