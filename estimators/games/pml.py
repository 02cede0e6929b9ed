"""Two-step pseudo maximum likelihood (Aguirregabiria and Mira 2007, section 3.2).

    theta = argmax sum ln Psi(action | state; theta, P),     P from a first stage

Given P this is a logit or probit. Noise in P is measurement error in its regressors, so with few
observations a state the estimates shrink towards zero. The standard errors allow for P.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Sample
from iolab.dgp.errors import DataError
from iolab.dgp.games.model import Play
from iolab.estimators.base import Estimate
from iolab.estimators.games.shared.first_stage import BeliefEstimate, TwoStepGameEstimator
from iolab.estimators.games.shared.problem import GameProblem
from iolab.estimators.games.shared.variance import sequential_covariance


@dataclass(frozen=True)
class PseudoLikelihood(TwoStepGameEstimator):
    """Two-step pseudo maximum likelihood (Aguirregabiria and Mira 2007)."""

    def second_step(self, problem: GameProblem, first: BeliefEstimate, rng: Generator) -> Estimate:
        beliefs = Play(problem.game, first.probabilities)
        theta = problem.maximize(beliefs.regressors)
        covariance = sequential_covariance(problem, beliefs, theta, first)
        return problem.report(theta, covariance, beliefs.best_response(theta))


@dataclass(frozen=True)
class TrueBeliefs:
    """The benchmark that is handed the equilibrium's probabilities."""

    infeasible: ClassVar[bool] = True

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        if "probabilities" not in sample.latent:
            raise DataError("these markets do not all play one equilibrium that the DGP reveals")
        known = BeliefEstimate(sample.latent["probabilities"], np.zeros_like)
        return PseudoLikelihood().second_step(GameProblem.of(sample), known, rng)
