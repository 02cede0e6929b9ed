"""A panel of firms' actions, read as the states and action profiles of markets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import require
from iolab.dgp.errors import DataError
from iolab.dgp.games.model import action_profiles
from iolab.estimators.core.panel import SortedRows, describe_row

MOST_STATES = 4096


@dataclass(frozen=True, eq=False)
class GameMarkets:
    """One entry for each market and period, sorted by both."""

    market: Array  # 0, 1, ...
    period: Array
    state: Array
    profile: Array
    labels: Array  # the user's name for each market
    firms: tuple[str, ...]
    sizes: Array
    notes: tuple[str, ...] = ()

    @property
    def profiles(self) -> int:
        return 2 ** len(self.firms)

    @property
    def states(self) -> int:
        return len(self.sizes) * self.profiles

    @cached_property
    def follows(self) -> Array:
        """Whether each entry is the period after the entry before it, in the same market."""
        return np.r_[False, (np.diff(self.market) == 0) & (np.diff(self.period) == 1)]

    def counts(self, chosen: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Visits to each state (states, 1), and how often each firm was active (states, firms)."""
        cells = (self.state * self.profiles + self.profile)[chosen]
        table = np.bincount(cells, minlength=self.states * self.profiles).astype(float)
        table = table.reshape(self.states, self.profiles)
        return table.sum(axis=1, keepdims=True), table @ action_profiles(len(self.firms))

    def size_moves(self) -> Array:
        """(sizes, sizes): how often each size followed each other."""
        count, later = len(self.sizes), np.flatnonzero(self.follows)
        size = self.state // self.profiles
        moves = np.bincount(size[later - 1] * count + size[later], minlength=count**2)
        return moves.reshape(count, count)


def read_markets(sample: Sample) -> GameMarkets:
    """Market-periods that lack a firm's row have no known state, and are left out with a note."""
    key = SortedRows.of(sample, "market", "period", "firm")
    (market, period, _), (markets, periods, labels), order = key.codes, key.labels, key.order
    count = len(labels)
    if count < 2:
        raise DataError(f"a game needs at least two firms; '{sample.names('firm')[0]}' has {count}")
    size, sizes = _sizes(sample)
    if count > 12 or len(sizes) * 2**count > MOST_STATES:
        raise DataError(
            f"{count} firms and {len(sizes)} market sizes make over {MOST_STATES} states: group "
            "the sizes into a few bins, and give each firm the same label in every market"
        )

    def place(row: int) -> str:
        return describe_row(sample, row, "market", "period")

    starts = np.flatnonzero(np.diff((market * len(periods) + period)[order], prepend=-1))
    whole = np.diff(starts, append=len(order)) == count
    notes = []
    if not whole.all():
        lacking = f"{(~whole).sum():,} of {len(whole):,} market-periods lack a row for some firm"
        remedy = "a firm that is out of a market needs a row with active = 0"
        if whole.mean() < 0.5:
            raise DataError(f"{lacking}, such as {place(order[starts[~whole][0]])}: {remedy}")
        notes.append(f"{lacking} and were left out; {remedy}")
    rows = order[starts[whole, None] + np.arange(count)]  # (market-periods, firms)
    first = rows[:, 0]
    if (differs := size[rows] != size[first, None]).any():
        column = sample.names("size")[0]
        raise DataError(f"{column} differs between the firms of {place(rows[differs][0])}")

    digits = 2.0 ** np.arange(count)[::-1]
    profile = (_binary(sample, "active")[rows] @ digits).astype(int)
    incumbents = (_binary(sample, "incumbent")[rows] @ digits).astype(int)
    market_code, time = market[first], periods.astype(float)[period[first]]
    follows = (np.diff(market_code) == 0) & (np.diff(time) == 1)
    if broken := int((follows & (incumbents[1:] != profile[:-1])).sum()):
        notes.append(f"in {broken:,} market-periods, incumbent is not the last period's active")
    opens = np.diff(market_code, prepend=-1) != 0
    kept, market_code = markets[market_code[opens]], np.cumsum(opens) - 1
    names = tuple(f"{x:.15g}" if isinstance(x, float) else str(x) for x in labels)
    state = size[first] * 2**count + incumbents
    return GameMarkets(market_code, time, state, profile, kept, names, sizes, tuple(notes))


def _binary(sample: Sample, role: str) -> Array:
    values = sample.values(role)
    if ((values != 0) & (values != 1)).any():
        raise DataError(f"column '{sample.names(role)[0]}' must hold only 0 and 1")
    return values


def _sizes(sample: Sample) -> tuple[Array, Array]:
    """Each row's size number, and the sizes: those known to be possible, or else those seen."""
    if not sample.has("size"):
        return np.zeros(len(sample.data), dtype=int), np.ones(1)
    size, seen = sample.codes("size")
    seen = seen.astype(float)
    if sample.known.get("sizes") is None:
        return size, seen
    sizes = np.atleast_1d(np.asarray(sample.known["sizes"], dtype=float))
    require((np.diff(sizes) > 0).all(), "known.sizes must be in increasing order")
    nearest = np.abs(seen[:, None] - sizes).argmin(axis=1)
    if (strange := ~np.isclose(sizes[nearest], seen, rtol=1e-9, atol=0)).any():
        raise DataError(f"size {seen[strange][0]:g} is not among known.sizes")
    return nearest[size], sizes
