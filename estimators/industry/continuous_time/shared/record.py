"""Markets' records as spells between two sightings, and their likelihood under a jump process.

snapshots:  log exp(gap Q)[start, end]
events:     log Q[start, end] + gap Q[start, start], without the first term if nothing changed
"""

from dataclasses import dataclass

import numpy as np

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError, InputError, unknown
from iolab.dgp.industry.continuous_time.chain import JumpProcess
from iolab.dgp.industry.continuous_time.game import ContinuousGame
from iolab.estimators.core.panel import SortedRows

SAMPLING = ("snapshots", "events")
MOST_SNAPSHOT_STATES = 1024
LONGEST_GAP = 200
"""In expected chances to move. Uniformisation takes time in proportion to it."""


@dataclass(frozen=True, eq=False)
class Record:
    """Spells from state `start` to state `end`, each seen `count` times.

    With events, `move` is the one that ended the spell, or -1; with snapshots it is None.
    """

    game: ContinuousGame
    start: Array
    end: Array
    gap: Array
    count: Array
    move: Array | None
    notes: tuple[str, ...] = ()

    def contributions(self, chain: JumpProcess) -> tuple[Array, Array]:
        """Each spell's log-likelihood and score."""
        with np.errstate(divide="ignore", invalid="ignore"):  # the search rejects such a point
            if self.move is None:
                found = chain.transitions(self.start, self.end, self.gap)
                return np.log(found[:, 0]), found[:, 1:] / found[:, :1]
            rates = np.concatenate([chain.rates[..., None], chain.slopes], axis=2)
            logs = np.zeros((len(rates), rates.shape[1] + 1, rates.shape[2]))
            logs[:, :-1, 0], logs[:, :-1, 1:] = np.log(chain.rates), chain.slopes / rates[..., :1]
            found = logs[self.start, self.move] - self.gap[:, None] * rates.sum(axis=1)[self.start]
            return found[:, 0], found[:, 1:]

    def drift(self) -> Array:
        """Rises and falls in size over the time at risk: with events, the rates' MLE."""
        change = self.game.size[self.end] - self.game.size[self.start]
        steps = self.count @ np.maximum(np.c_[change, -change], 0)
        return steps / ((self.count * self.gap) @ self.game.room[self.start])

    def impossible(self, drift: Array) -> bool:
        """Whether a search has tried rates that are negative or too fast to be followed."""
        slow = self.move is not None or drift.max() * self.gap.max() <= LONGEST_GAP
        return not (drift.min() > 0 and slow)

    def rejected(self, parameters: Array) -> tuple[Array, Array]:
        """The contributions of a point that the search must step back from."""
        return np.full(len(self.count), -np.inf), np.zeros((len(self.count), len(parameters)))


def read_record(sample: Sample) -> Record:
    if absent := [k for k in ("discount_rate", "move_rate") if sample.known.get(k) is None]:
        raise DataError(f"the continuous-time game needs known.{absent[0]}")
    if (sampling := sample.known.get("sampling", "snapshots")) not in SAMPLING:
        raise unknown("known.sampling", sampling, SAMPLING)
    sizes, size = np.unique(sample.values("size"), return_inverse=True)
    rates = sample.known["discount_rate"], sample.known["move_rate"]
    try:
        game = ContinuousGame(sample.names("active"), tuple(sizes), *rates)
    except InputError as error:
        raise DataError(str(error)) from None
    active, firms = sample.matrix("active"), len(game.firms)
    if (strange := (active != 0) & (active != 1)).any():
        raise DataError(
            f"column '{game.firms[strange.any(axis=0).argmax()]}' must hold only 0 and 1"
        )
    state = (size << firms) + (active @ 2.0 ** np.arange(firms)).astype(int)

    rows, time = SortedRows.of(sample, "market", time="time"), sample.values("time")
    before, after = rows.pairs(any_gap=True)
    if not len(after):
        raise DataError("no market is seen twice")
    start, end, gap = state[before], state[after], time[after] - time[before]
    for firm, switched in zip(game.firms, (active[before] != active[after]).T, strict=True):
        if not switched.any():
            raise DataError(f"'{firm}' never enters or exits, so it has no finite fixed cost")
    for moved, word in (
        (size[after] > size[before], "rises"),
        (size[after] < size[before], "falls"),
    ):
        if not moved.any():
            raise DataError(f"'{sample.names('size')[0]}' never {word}, but the model needs it to")

    leads = (game.to[start] == end[:, None]) & (start != end)[:, None]
    single, closing = leads.any(axis=1), np.r_[after[:-1] != before[1:], True]
    if sampling == "events":
        rows.refuse(
            (start != end) & ~single,
            "an event changes one firm, or size by one step; if the rows are not all the events, "
            "set known.sampling=snapshots",
            after,
        )
        move, notes = np.where(single, leads.argmax(axis=1), -1), []
        if unclosed := int(single[closing].sum()):
            notes.append(
                f"{unclosed:,} markets end on an event; without a last row for the end of "
                "observation, the quiet time before it is lost and rates are overstated"
            )
        return Record(game, start, end, gap, np.ones(len(gap)), move, tuple(notes))

    # Snapshots would hardly catch exactly one change thirty times running.
    if (~closing).sum() >= 30 and single[~closing].all():
        raise DataError("every row shows one change, as events do: set known.sampling=events")
    if game.states > MOST_SNAPSHOT_STATES:
        raise DataError(
            f"{firms} firms and {len(sizes)} sizes make {game.states:,} states; with snapshots "
            f"the limit is {MOST_SNAPSHOT_STATES:,}"
        )
    rows.refuse(
        gap * game.move_rate > LONGEST_GAP,
        f"each firm had over {LONGEST_GAP} chances to move since the row before; is "
        "known.move_rate in the unit of the times?",
        after,
    )
    gaps, which = np.unique(np.round(gap / gap.max(), 9) * gap.max(), return_inverse=True)
    rows.refuse(gaps[which] == 0, "it has two rows at almost the same time", after)
    shape = len(gaps), game.states, game.states
    cells, count = np.unique(np.ravel_multi_index((which, start, end), shape), return_counts=True)
    which, start, end = np.unravel_index(cells, shape)
    return Record(game, start, end, gaps[which], count.astype(float), None)
