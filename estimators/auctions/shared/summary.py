"""What every estimator of the chapter adds to its estimates."""

from dataclasses import replace

import numpy as np

from iolab.dgp.auctions.values import QUARTILES
from iolab.dgp.base import Array
from iolab.dgp.errors import DataError
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.base import Estimate


def report(bids: Bids, estimate: Estimate, values: Array | None = None) -> Estimate:
    """Add the first step, notes on what could not be estimated, and each bid's value."""
    found = {*estimate.values, *estimate.intervals}
    absent = [name for name in QUARTILES if name not in found]
    if len(absent) == len(QUARTILES) and not estimate.status:
        raise DataError("the reserve and the trimming leave no quartile of values identified")
    notes = []
    if absent:
        notes.append(f"No estimate of {', '.join(absent)}: the bids used do not reach so far.")
    if bids.setting.outside is None:
        notes.append("Set known.seller_value, the cost of no deal, for the optimal reserve.")
    if count := np.count_nonzero(bids.wild):
        notes.append(f"{count:,} bids lie far beyond the rest; their size is not used.")
    estimate = bids.preparation.plus(estimate).plus(Estimate(notes=tuple(notes)))
    if values is None:
        return estimate
    inverted = np.isfinite(values) & ~bids.wild
    ratio = float(np.median(values[inverted] / bids.bid[inverted]))
    trimmed = len(values) - int(inverted.sum())
    note = f"Trimmed {trimmed:,} of {len(values):,} bids. Median value over bid: {ratio:.3f}."
    return replace(
        estimate,
        notes=(*estimate.notes, note),
        statistics={**estimate.statistics, "median_value_to_bid": ratio, "trimmed": trimmed},
        details={"values": lambda: bids.table(np.where(inverted, values, np.nan))},
    )
