"""A static logit on the flow payoffs: the model with a discount factor of zero.

It credits today's payoff with all that the agent does for the sake of tomorrow.
"""

from dataclasses import dataclass
from typing import ClassVar

from numpy.random import Generator

from iolab.estimators.base import Estimate
from iolab.estimators.markov.shared.estimator import MarkovEstimator
from iolab.estimators.markov.shared.iteration import Step
from iolab.estimators.markov.shared.problem import Problem


@dataclass(frozen=True)
class Myopic(MarkovEstimator):
    """A static logit, as if the agent ignored the future."""

    not_for_games: ClassVar[str] = (
        "a static game needs beliefs about the rivals; pml has them, with known.discount=0"
    )

    @property
    def assumed_discount(self) -> float:
        return 0.0

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        static = problem.at_discount(0.0)
        return Step.of(static, static.model.play(static.pooled_shares)).peak().report(static)
