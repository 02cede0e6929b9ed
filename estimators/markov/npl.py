"""Nested pseudo-likelihood (Aguirregabiria and Mira 2002; 2007, section 3.4).

    theta_k = argmax sum ln Psi(action | state; theta, P_k-1)        P_k = Psi(theta_k, P_k-1)

A fixed point is an equilibrium at its theta, whatever the first stage; the estimator is the one
of highest likelihood among those found. For a single agent it is the MLE. In a game whose
equilibrium repels these iterations they settle elsewhere, and NPL is inconsistent (Pesendorfer and
Schmidt-Dengler 2010).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.markov.shared.iteration import Sequential, Step
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import Damper, Peak
from iolab.estimators.markov.shared.variance import fixed_point_report, sequential_report


def npl_steps(
    problem: Problem, start: Array, update: Callable[[Array, Array], Array] | None = None
) -> Iterator[Step]:
    """The next beliefs are the best response, or else `update(beliefs, best response)`."""
    policy, theta = start, None
    while True:
        step = Step.of(problem, problem.model.play(policy), theta)
        yield step
        theta = step.theta
        policy = update(step.beliefs.policy, step.fitted) if update else step.fitted


@dataclass(frozen=True, kw_only=True)
class NestedPseudoLikelihood(Sequential):
    """Pseudo-likelihood and best response in turn (Aguirregabiria and Mira 2002, 2007)."""

    damp_cycles: bool = option(
        True, "shorten the updates once one undoes the last", when={"steps": [None]}
    )

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        return self.solve(problem, rng)[1]

    def solve(self, problem: Problem, rng: Generator) -> tuple[Peak, Estimate]:
        first, damped = self.start(problem), self.damp_cycles and self.steps is None

        def sequence(start: Array) -> Iterator[Step]:
            return npl_steps(problem, start, Damper() if damped else None)

        last = self.iterate(problem, first, sequence, rng)
        if self.steps:
            return last, sequential_report(problem, last, first)
        return last, fixed_point_report(problem, last, efficient=False)
