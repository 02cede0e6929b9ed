"""Two-step pseudo maximum likelihood (Aguirregabiria and Mira 2002; 2007, section 3.2).

    theta = argmax sum ln Psi(action | state; theta, P),     P from a first stage

Given P this is a logit or probit. Noise in P is measurement error in its regressors, so with few
observations a state the estimates shrink towards zero. For a single agent it is the CCP estimator,
and asymptotically the MLE; in a game the standard errors must allow for P.
"""

from dataclasses import dataclass

from numpy.random import Generator

from iolab.estimators.base import Estimate
from iolab.estimators.markov.shared.first_stage import PolicyEstimate, TwoStepEstimator
from iolab.estimators.markov.shared.iteration import Step
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.variance import sequential_report


def pseudo_likelihood(problem: Problem, first: PolicyEstimate) -> Estimate:
    step = Step.of(problem, problem.model.play(first.probabilities))
    return sequential_report(problem, step.peak(iterations=1), first)


@dataclass(frozen=True)
class PseudoLikelihood(TwoStepEstimator):
    """Two-step pseudo maximum likelihood (Aguirregabiria and Mira 2002, 2007)."""

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        return pseudo_likelihood(problem, self.first(problem))
