"""A panel of firms' actions, read as the states and action profiles of markets."""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import require
from iolab.dgp.errors import DataError
from iolab.dgp.markov.binary import MOST_STATES, activity_profiles
from iolab.estimators.markov.shared.decisions import Decisions


@dataclass(frozen=True, eq=False)
class GameMarkets:
    """One entry for each market and period, sorted by both."""

    market: Array  # 0, 1, ...
    period: Array
    follows: Array  # whether it is the period after the entry before it, in the same market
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

    def counts(self, chosen: Array | slice = slice(None)) -> Array:
        """(cells, 2): how often each firm was inactive, and active, in each state."""
        cells = (self.state * self.profiles + self.profile)[chosen]
        table = np.bincount(cells, minlength=self.states * self.profiles).reshape(self.states, -1)
        active = activity_profiles(len(self.firms)).reshape(self.profiles, -1, 1)
        return (table @ (1.0 * (active == [0, 1])).reshape(self.profiles, -1)).reshape(-1, 2)

    def size_moves(self) -> Array:
        """(sizes, sizes): how often each size followed each other."""
        count, later = len(self.sizes), np.flatnonzero(self.follows)
        size = self.state // self.profiles
        moves = np.bincount(size[later - 1] * count + size[later], minlength=count**2)
        return moves.reshape(count, count)


def read_markets(sample: Sample) -> GameMarkets:
    remedy = "a firm that is out of a market needs a row with active = 0"
    count, (size, sizes) = len(sample.series("firm").unique()), _sizes(sample)
    if count < 2:
        raise DataError(f"a game needs at least two firms; '{sample.names('firm')[0]}' has {count}")
    if count > 12 or len(sizes) * 2**count > MOST_STATES:
        raise DataError(
            f"{count} firms and {len(sizes)} market sizes make over {MOST_STATES} states: group "
            "the sizes into a few bins, and give each firm the same label in every market"
        )
    seen, digits = Decisions.of_markets(sample, count, remedy), 2.0 ** np.arange(count)[::-1]
    profile = (_binary(sample, "active")[seen.rows] @ digits).astype(int)
    incumbents = (_binary(sample, "incumbent")[seen.rows] @ digits).astype(int)
    notes = seen.notes
    if broken := int((seen.follows[1:] & (incumbents[1:] != profile[:-1])).sum()):
        notes += (f"in {broken:,} market-periods, incumbent is not the last period's active",)
    names = tuple(f"{x:.15g}" if isinstance(x, float) else str(x) for x in seen.firms)
    state = seen.common("size", size) * 2**count + incumbents
    return GameMarkets(
        seen.market, seen.period, seen.follows, state, profile, seen.markets, names, sizes, notes
    )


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
