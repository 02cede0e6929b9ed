"""NPL with the relaxed update of Kasahara and Shimotsu (2012).

    P_k is proportional to Psi(theta_k, P_k-1)^relaxation P_k-1^(1 - relaxation)

The fixed points and the step for theta are NPL's, but each eigenvalue l of the best response
becomes 1 - relaxation (1 - l). That tames eigenvalues below -1, best at
relaxation = 2 / (2 - l_max - l_min). No relaxation tames one above +1.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.markov.play import EDGE
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.games.shared.defaults import SequentialGameEstimator
from iolab.estimators.markov.npl import npl_steps
from iolab.estimators.markov.shared.first_stage import LOGIT
from iolab.estimators.markov.shared.iteration import Step
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.variance import fixed_point_report


def relaxed_steps(problem: Problem, start: Array, relaxation: float) -> Iterator[Step]:
    def update(believed: Array, fitted: Array) -> Array:
        old, new = np.log(believed), np.log(np.maximum(fitted, EDGE))
        return LOGIT.probabilities(old + relaxation * (new - old))

    # A geometric mean would take many rounds to forget a frequency of 0 or 1.
    return npl_steps(problem, start.clip(1e-3, 1 - 1e-3), update)


def best_relaxation(problem: Problem, start: Array) -> float:
    """From the best response's extreme eigenvalues at the two-step estimate."""
    if (step := next(npl_steps(problem, start))).failure:
        raise NotConverged(step.failure)
    linear = Linearisation(step.beliefs, step.theta)
    room = 2 - linear.eigenvalue("LR").real - linear.eigenvalue("SR").real
    if room <= 0:
        raise NotConverged("the best response has an eigenvalue above 1: no relaxation contracts")
    return 2 / room


@dataclass(frozen=True)
class RelaxedNPL(SequentialGameEstimator):
    """NPL with a geometric mean of old and new beliefs (Kasahara and Shimotsu 2012)."""

    steps: None = field(
        default=None, kw_only=True, metadata={"about": "null: it runs to a fixed point"}
    )
    relaxation: float | None = option(
        None, "weight on the new beliefs; null takes it from the eigenvalues", (1e-3, 2)
    )
    max_iterations: int = option(1000)

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        first = self.start(problem)
        relaxation = self.relaxation or best_relaxation(problem, first.probabilities)
        last = self.iterate(
            problem, first, partial(relaxed_steps, problem, relaxation=relaxation), rng
        )
        return fixed_point_report(problem, last, efficient=False, relaxation=relaxation)
