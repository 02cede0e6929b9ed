"""Nested pseudo-likelihood (Aguirregabiria and Mira 2007, section 3.4).

    theta_k = argmax sum ln Psi(action | state; theta, P_k-1)        P_k = Psi(theta_k, P_k-1)

A fixed point is an equilibrium at its theta, whatever the first stage; the estimator is the one
of highest likelihood among those found. Where the data's equilibrium repels these iterations
they settle elsewhere, and NPL is inconsistent (Pesendorfer and Schmidt-Dengler 2010).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from numpy.random import Generator

from iolab.dgp.base import Array, Sample
from iolab.dgp.games.model import Play, at
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.games.shared.iteration import CycleDamper, Sequential, Step
from iolab.estimators.games.shared.problem import GameProblem
from iolab.estimators.games.shared.variance import equilibrium_report, sequential_covariance


def npl_steps(
    problem: GameProblem, start: Array, update: Callable[[Array, Array], Array] | None = None
) -> Iterator[Step]:
    """The next beliefs are the best response, or else `update(beliefs, best response)`."""
    probabilities, theta = start, None
    while True:
        beliefs = Play(problem.game, probabilities)
        theta = problem.maximize(beliefs.regressors, theta)
        step = Step(beliefs, theta, at(beliefs.regressors, theta))
        yield step
        probabilities = update(beliefs.probabilities, step.fitted) if update else step.fitted


@dataclass(frozen=True)
class NestedPseudoLikelihood(Sequential):
    """Pseudo-likelihood and best response in turn (Aguirregabiria and Mira 2007)."""

    damp_cycles: bool = option(
        True, "shorten the updates once one undoes the last", when={"steps": [None]}
    )

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        return self.solve(GameProblem.of(sample), rng)[1]

    def solve(self, problem: GameProblem, rng: Generator) -> tuple[Step, Estimate]:
        first, damped = self.first(problem), self.damp_cycles and self.steps is None

        def sequence(start: Array) -> Iterator[Step]:
            return npl_steps(problem, start, CycleDamper() if damped else None)

        last, count = self.iterate(problem, first, sequence, rng)
        if self.steps is None:
            return last, equilibrium_report(
                problem, last.beliefs, last.theta, efficient=False, iterations=count
            )
        covariance = sequential_covariance(problem, last.beliefs, last.theta, first, count)
        return last, problem.report(last.theta, covariance, last.fitted, iterations=count)
