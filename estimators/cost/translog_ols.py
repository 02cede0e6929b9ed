"""The translog cost equation alone, log C = a + beta'z + z' gamma z / 2 + u, by least squares.

It is consistent if output and prices are exogenous, but learns gamma only from cost's curvature.
"""

from dataclasses import dataclass

from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.checks import check_options
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.regression import least_squares
from iolab.estimators.cost.shared.costs import CostData


@dataclass(frozen=True)
class TranslogOLS:
    """Least squares on the translog cost equation alone."""

    homothetic: bool = option(False, "leave out the products of output and prices")

    honours = ("weights", "cluster")

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        costs = CostData.of(sample, homothetic=self.homothetic)
        fit = least_squares(costs.cost, costs.design(), costs.term_names, costs.survey.weights)
        return costs.estimate(fit.coefficients, fit.influence)
