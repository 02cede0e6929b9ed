"""Invert each bid against its own rivals' bids (Flambard and Perrigne 2006).

    v_i = b + 1 / sum over rivals j of g_j(b) / G_j(b)

Values are independent and private, and their distribution depends on the bidder's `type`. Bids
depend on whom one meets, so G_j is estimated for each mix of types. A type's optimal reserve is
the one that Myerson's (1981) optimal auction would set for it.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.errors import DataError
from iolab.estimators.auctions.shared.bids import Bids, competition
from iolab.estimators.auctions.shared.bootstrap import Bootstrapped
from iolab.estimators.auctions.shared.distribution import Distribution, describe, describe_types
from iolab.estimators.auctions.shared.inversion import LEAST_BIDS
from iolab.estimators.auctions.shared.rivals import rival_hazards
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import Estimate
from iolab.estimators.inference.bootstrap import bootstrap_rows


@dataclass(frozen=True)
class AsymmetricGPV(Bootstrapped):
    """Inverts each type's bids against those of its own rivals."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        kind, labels = sample.codes("type")
        bids = Bids.of(sample, needs="all")
        kind = kind[bids.row]
        _, mixes, mix = competition(bids.auction, kind)
        fewest = np.bincount(mix) * np.where(mixes > 0, mixes, np.inf).min(axis=1)
        common, mix = np.flatnonzero(fewest >= LEAST_BIDS), mix[bids.auction]
        if not len(common):
            raise DataError(f"no mix of types has {LEAST_BIDS} bids by each of its types")

        def invert(rows: Array) -> Array:
            values = np.full(len(rows), np.nan)
            for code in common:
                present = np.flatnonzero(mixes[code])
                cells = [np.flatnonzero((mix[rows] == code) & (kind[rows] == k)) for k in present]
                found = rival_hazards([bids.capped[rows[cell]] for cell in cells], self.bandwidth)
                for own, cell, (_, hazards) in zip(present, cells, found, strict=True):
                    rivals = mixes[code, present] - (present == own)
                    values[cell] = bids.capped[rows[cell]] + 1 / (rivals @ hazards)
            return values

        def statistic(rows: Array) -> dict[str, float]:
            values = invert(rows)
            used = ~np.isnan(values)
            everyone = Distribution.of(values[used], self.bandwidth)
            pooled = describe(everyone, replace(bids.setting, outside=None)).values
            return pooled | describe_types(values[used], kind[rows][used], labels, bids.setting)

        found = bootstrap_rows(statistic, bids.auction, self.draws, rng)
        if rare := np.count_nonzero(~np.isin(mix, common)):
            note = f"Left out {rare:,} bids of mixes with under {LEAST_BIDS} bids by some type."
            found = found.plus(Estimate(notes=(note,)))
        return report(bids, found, invert(np.arange(len(mix))))
