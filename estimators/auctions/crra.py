"""Constant relative risk aversion, from variation in the number of bidders.

With utility x^(1 - rho), the bid quantiles q_N of auctions with N bidders satisfy

    Q(a) = q_N(a) + (1 - rho) a q_N'(a) / (N - 1).

If the distribution of values does not depend on N, two numbers of bidders identify rho (Guerre,
Perrigne and Vuong 2009; Bajari and Hortacsu 2005). Integrating over a in [0, top] removes q':

    integral of Q = A_N + (1 - rho) M_N,   A_N = integral of q_N,
    M_N = (top q_N(top) - A_N) / (N - 1).

So rho needs no kernel and converges at the parametric rate. It is the instrumental-variables
slope of A_N on M_N, with instrument 1 / (N - 1). Values then follow as in `gpv`.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import DataError
from iolab.dgp.options import option
from iolab.estimators.auctions.shared.bids import Bids
from iolab.estimators.auctions.shared.inversion import LEAST_BIDS, BidInversion
from iolab.estimators.auctions.shared.summary import report
from iolab.estimators.base import Estimate


def risk_tolerance(inversion: BidInversion, top: float) -> tuple[float, Array]:
    """1 - rho, and each auction's influence on it."""
    groups = inversion.groups
    counts = np.array([len(group.points) for group in groups])
    instrument = np.array([1 / (group.bidders - 1) for group in groups])
    weights = counts * (instrument - np.average(instrument, weights=counts))
    areas, markdowns, errors = [], [], []
    for group in groups:
        bids, index = inversion.bids.capped[group.rows], group.index(top)
        cutoff = float(np.quantile(bids, top, method="hazen"))
        shortfall = np.maximum(cutoff - bids, 0.0)
        areas.append(top * cutoff - shortfall.mean())
        markdowns.append(shortfall.mean() / (group.bidders - 1))
        area_error = -shortfall / len(bids)
        cutoff_error = -group.below(index) / group.density[index]
        errors.append((area_error, (top * cutoff_error - area_error) / (group.bidders - 1)))
    slope = float(weights @ markdowns)
    tolerance = -float(weights @ areas) / slope
    terms = [w * (a + tolerance * m) for w, (a, m) in zip(weights, errors, strict=True)]
    return tolerance, -inversion.total(terms) / slope


@dataclass(frozen=True)
class CRRA:
    """Risk aversion and values, from variation in the number of bidders."""

    bandwidth: float = option(2.0, "multiple of the rule-of-thumb bandwidth", (0.1, 10))
    top: float = option(0.9, "rank above which bids count only by their rank", (0.2, 0.99))

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        bids = Bids.of(sample, needs="all", least=LEAST_BIDS)
        if len(bids.groups) < 2:
            raise DataError("risk aversion is identified only if the number of bidders varies")
        inversion = BidInversion.of(bids, self.bandwidth, corrected=True)
        tolerance, error = risk_tolerance(inversion, self.top)
        if not tolerance > 0:
            raise DataError(
                f"bids do not rise with competition: risk aversion would be {1 - tolerance:.2f}"
            )
        inversion = replace(inversion, tolerance=tolerance)
        found = inversion.targets(self.bandwidth).allowing_for(
            lambda other: inversion.targets(self.bandwidth, errors=False, tolerance=other).values,
            tolerance,
            error,
        )
        found.values["risk_aversion"], found.influence["risk_aversion"] = 1 - tolerance, -error
        return report(bids, found.estimate(), inversion.values)
