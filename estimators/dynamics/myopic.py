"""A static logit on the flow payoffs: the model with a discount factor of zero.

It credits today's payoff with all that the agent does for the sake of tomorrow.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.estimators.base import Estimate
from iolab.estimators.dynamics.ccp_and_npl import LogitStep
from iolab.estimators.dynamics.shared.estimator import DynamicEstimator
from iolab.estimators.dynamics.shared.problem import Problem


@dataclass(frozen=True)
class Myopic(DynamicEstimator):
    """A static logit, as if the agent ignored the future."""

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return self.estimate(self.read(sample, discount=0.0), rng)

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        static = problem.at_discount(0.0)
        offset = np.broadcast_to(static.model.offset, static.counts.shape)
        return LogitStep.of(static, static.model.features, offset).report(static)
