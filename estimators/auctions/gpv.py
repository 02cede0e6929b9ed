"""Guerre, Perrigne and Vuong (2000): invert each bid, then smooth the pseudo-values.

    v = b + G(b) / ((N - 1) g(b))

Values are independent, private and alike across bidders, who are risk neutral. A kernel density
is biased within one bandwidth of either end of the bids. The paper trims those bids; with
`boundary` they are kept and the kernel is corrected, as Hickman and Hubbard (2015) advise, here
by the local linear kernel. `bandwidth` multiplies the paper's 1.06 s n^-1/5 in both steps.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.distribution import describe_types
from iolab.estimators.auctions.shared.inference import hidden_share
from iolab.estimators.auctions.shared.inversion import LEAST_BIDS, BidInversion
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import Estimate


@dataclass(frozen=True)
class GPV:
    """Guerre, Perrigne and Vuong's inversion of first-price bids."""

    bandwidth: float = option(1.0, "multiple of the rule-of-thumb bandwidth", (0.1, 10))
    boundary: bool = option(
        False, "whether to correct the kernel at the ends of the bids, rather than trim them"
    )

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        bids = Bids.of(sample, least=LEAST_BIDS)
        hidden, hidden_error = hidden_share(bids)
        inversion = BidInversion.of(bids, self.bandwidth, self.boundary, hidden)
        steps, kept = (
            np.unique(each) for each in (bids.bid, bids.bid[np.isfinite(inversion.values)])
        )
        if len(kept) < 3 and len(steps) < len(bids.bid) / 2 and not self.boundary:
            raise DataError(
                f"the bids are rounded to only {len(steps)} amounts, and a kernel that spans their "
                "steps trims nearly all of them: set boundary=true"
            )
        found = inversion.targets(self.bandwidth).allowing_for(
            lambda share: inversion.targets(self.bandwidth, errors=False, hidden=share).values,
            hidden,
            hidden_error,
        )
        if sample.has("type") and not hidden:
            kind, labels = sample.codes("type")
            by_type = describe_types(inversion.values, kind[bids.row], labels, bids.setting)
            found.values.update(by_type)
        return report(bids, found.estimate(), inversion.values)
