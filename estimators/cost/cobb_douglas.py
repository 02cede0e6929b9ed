"""Nerlove (1963): log C = a + beta_output log Q + sum_j beta_j log p_j + u, by least squares.

It assumes that scale economies are the same at every size, and that every elasticity of
substitution is one. Output and prices must be exogenous.
"""

from dataclasses import dataclass

from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.estimators.base import Estimate
from iolab.estimators.core.regression import least_squares
from iolab.estimators.cost.shared.costs import CostData


@dataclass(frozen=True)
class CobbDouglas:
    """Least squares on a Cobb-Douglas cost function."""

    honours = ("weights", "cluster")

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        costs = CostData.of(sample, second_order=False)
        fit = least_squares(costs.cost, costs.design(), costs.term_names, costs.survey.weights)
        return costs.estimate(fit.coefficients, fit.influence)
