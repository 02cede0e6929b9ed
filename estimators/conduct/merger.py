"""Merger simulation (Werden and Froeb 1994; Nevo 2000), on each of three demand systems.

1. Estimate demand.
2. Back out marginal costs from the first-order conditions of today's owners, `firm_ids`.
3. Solve for Bertrand-Nash prices at those costs, less any `cost_savings`, under the new owners,
   `merger_ids`.

An error in demand enters twice: in the costs, and in how much of a lost sale the merged firm
wins back.
"""

from dataclasses import dataclass
from typing import Protocol

from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.demand.outcomes import Ownership
from iolab.dgp.demand.products import Products
from iolab.dgp.demand.targets import Merger
from iolab.dgp.errors import DataError, NotConverged
from iolab.estimators.base import Estimate
from iolab.estimators.demand.blp import BLP
from iolab.estimators.demand.logit import LogitIV
from iolab.estimators.demand.nested import NestedIV
from iolab.estimators.demand.shared.fitted import FittedDemand


class DemandEstimator(Protocol):
    def demand(self, products: Products, rng: Generator) -> FittedDemand: ...

    def report(self, fitted: FittedDemand, merger: Merger | None = None) -> Estimate: ...


def predict_merger(
    estimator: DemandEstimator, sample: Sample, rng: Generator, merger: Merger | None = None
) -> Estimate:
    """The demand estimates with the merger's effects; a fit without those has failed."""
    products = Products.of(sample)
    before, after = (
        Ownership.of(products.market, products.sample.codes(role)[0])
        for role in ("firm_ids", "merger_ids")
    )
    if not before.changed_by(after).any():
        raise DataError("merger_ids change no product's owner in any market")
    estimate = estimator.report(estimator.demand(products, rng), merger)
    if "mean_price_change" not in estimate.values:
        raise NotConverged(estimate.notes[-1])
    return estimate


@dataclass(frozen=True)
class LogitMerger(LogitIV):
    """Merger simulation on the IV logit."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return predict_merger(self, sample, rng)


@dataclass(frozen=True)
class NestedMerger(NestedIV):
    """Merger simulation on the IV nested logit."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return predict_merger(self, sample, rng)


@dataclass(frozen=True)
class BLPMerger(BLP):
    """Merger simulation on the random-coefficients logit."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return predict_merger(self, sample, rng)
