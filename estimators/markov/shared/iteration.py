"""The pseudo-likelihood step; and running such steps a few times, or to a fixed point."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.checks import require
from iolab.dgp.markov.play import Play, at
from iolab.dgp.options import option
from iolab.estimators.markov.shared.first_stage import (
    PolicyEstimate,
    TwoStepEstimator,
    spare_starts,
)
from iolab.estimators.markov.shared.likelihood import maximize_choices
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import Peak, peaks


@dataclass(frozen=True)
class Step:
    """The beliefs that a step took as given, and the theta and choice values that it found."""

    beliefs: Play
    theta: Array
    values: Array
    failure: str = ""

    @classmethod
    def of(
        cls, problem: Problem, beliefs: Play, start: Array | None = None, terms: Array | None = None
    ) -> "Step":
        """The theta that best explains the choices by the beliefs' choice values, or by `terms`."""
        model, terms = problem.model, beliefs.terms if terms is None else terms
        normal = model.shock_name == "normal"
        theta, failure = maximize_choices(
            terms, problem.counts, model.barred, normal, start, model.names
        )
        return cls(beliefs, theta, at(terms, theta), failure)

    @cached_property
    def fitted(self) -> Array:
        return self.beliefs.game.choose(self.values)

    def peak(self, iterations: int = 0, failure: str = "") -> Peak:
        game, slopes = self.beliefs.game, self.beliefs.terms[:, :, :-1]
        logs = game.law.log_probabilities(self.values + game.barred)
        return Peak(self.theta, logs, slopes, self.failure or failure, self.beliefs, iterations)


def discrepancy(fitted: Array, believed: Array) -> float:
    """The largest gap relative to the probability, so that a rare action also has to settle."""
    return float((np.abs(fitted - believed) / (believed + 1e-4)).max())


def starting_points(problem: Problem, first: Array, count: int, rng: Generator) -> list[Array]:
    """The first stage, then mixtures of it with ever more uniform noise."""
    starts = [first]
    for share in np.arange(1, count) / count:
        cuts = np.sort(1 - rng.random((len(first), first.shape[1] - 1)), axis=1)
        noise = np.diff(cuts, prepend=0, append=1) * problem.model.available
        starts.append((1 - share) * first + share * noise / noise.sum(axis=1, keepdims=True))
    return starts


@dataclass(frozen=True, kw_only=True)
class Rounds:
    steps: int | None = option(
        None, "stop after this many steps; null iterates to a fixed point", (1, inf)
    )
    starts: int = option(1, "starts, ever noisier; the highest likelihood wins", (1, inf))


@dataclass(frozen=True, kw_only=True)
class Sequential(TwoStepEstimator, Rounds):
    """An estimator that takes a few steps, or iterates to a fixed point from each start."""

    tolerance: float = option(
        1e-7,
        "largest relative move of a probability at a fixed point",
        (1e-14, 1),
        when={"steps": [None]},
    )
    max_iterations: int = option(
        500, "most steps from each start", (1, inf), when={"steps": [None]}
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.steps is None or self.starts == 1,
            "several starts need steps=null: a few steps from a random start are inconsistent",
        )

    def start(self, problem: Problem) -> PolicyEstimate:
        """A fixed point forgets its start, so only an early stop needs a sound first stage."""
        return self.first(problem) if self.steps else self.rough_first(problem)

    def run(self, sequence: Iterator[Step]) -> Peak:
        """The step numbered `steps`, or else the first that reproduces its beliefs."""
        limit = self.steps or self.max_iterations
        for number, step in enumerate(islice(sequence, limit), start=1):
            gap = discrepancy(step.fitted, step.beliefs.policy)
            settled = self.steps is None and gap < self.tolerance
            if step.failure or number == self.steps or settled:
                return step.peak(number)
        return step.peak(limit, f"no fixed point in {limit} iterations: beliefs move by {gap:.1e}")

    def iterate(
        self,
        problem: Problem,
        first: PolicyEstimate,
        sequence: Callable[[Array], Iterator[Step]],
        rng: Generator,
    ) -> Peak:
        """Run the `sequence` of steps from each start, and keep the best."""
        starts = starting_points(problem, first.probabilities, self.starts, rng)
        spares = () if self.steps else spare_starts(problem)
        return peaks(problem, lambda start: self.run(sequence(start)), starts, spares)[0]
