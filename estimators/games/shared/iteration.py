"""Running a sequential estimator for some steps, or to convergence, from several starts."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import inf
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.checks import check_options, require
from iolab.dgp.errors import DataError, NotConverged
from iolab.dgp.games.model import Play
from iolab.dgp.options import option
from iolab.estimators.games.shared.first_stage import (
    BeliefEstimate,
    Method,
    first_stage,
    spare_starts,
    starting_points,
)
from iolab.estimators.games.shared.problem import GameProblem

Found = TypeVar("Found")


@dataclass(frozen=True)
class Step:
    """The beliefs that a step took as given, and the theta and fitted index that it found."""

    beliefs: Play
    theta: Array
    index: Array

    @cached_property
    def fitted(self) -> Array:
        return self.beliefs.game.shocks.probability(self.index)


class CycleDamper:
    """Shortens a fixed-point iteration's moves each time that one nearly undoes the last."""

    def __init__(self) -> None:
        self.length, self.last = 1.0, np.zeros(0)

    def __call__(self, old: Array, new: Array) -> Array:
        move = new - old
        if self.last.size and np.vdot(move, self.last) < -0.8 * np.vdot(self.last, self.last):
            self.length *= 0.7
        self.last = move
        return old + self.length * move


def discrepancy(fitted: Array, believed: Array) -> float:
    """The largest gap relative to the rarer action, so that rare entry also has to settle."""
    return float((np.abs(fitted - believed) / (np.minimum(believed, 1 - believed) + 1e-4)).max())


def successes(
    starts: Iterable[Array], search: Callable[[Array], Found], spares: Iterable[Array] = ()
) -> list[Found]:
    """What the search finds from each start, or else from the first of the `spares` that works.

    If it fails from all, the first error.
    """
    found, errors = [], []

    def attempt(start: Array) -> bool:
        try:
            found.append(search(start))
        except (NotConverged, DataError) as error:
            errors.append(error)
        return bool(found)

    for start in starts:
        attempt(start)
    if not found and not any(map(attempt, spares)):
        raise errors[0]
    return found


def ranked_ends(
    problem: GameProblem,
    starts: Iterable[Array],
    search: Callable[[Array], tuple[Step, int]],
    spares: Iterable[Array] = (),
) -> list[tuple[Step, int]]:
    """The searches that converged and did not run away, from the highest likelihood down."""

    def checked(start: Array) -> tuple[Step, int]:
        step, count = search(start)
        if failure := problem.runaway(step.beliefs.regressors, step.index):
            raise NotConverged(failure)
        return step, count

    ends = successes(starts, checked, spares)
    return sorted(ends, key=lambda end: -problem.log_likelihood(end[0].fitted))


@dataclass(frozen=True)
class Sequential:
    """An estimator that takes a few steps, or iterates to a fixed point from each start."""

    steps: int | None = option(
        None, "stop after this many steps; null iterates to a fixed point", (1, inf)
    )
    starts: int = option(1, "starts, ever noisier; the highest likelihood wins", (1, inf))
    first_stage: Method = option("logit", "how the first beliefs are estimated")
    tolerance: float = option(
        1e-5,
        "largest relative move of a belief at a fixed point",
        (1e-9, 1),
        when={"steps": [None]},
    )
    max_iterations: int = option(
        500, "most steps from each start", (1, inf), when={"steps": [None]}
    )

    def __post_init__(self) -> None:
        check_options(self)
        require(
            self.steps is None or self.starts == 1,
            "several starts need steps=null: a few steps from a random start are inconsistent",
        )

    def first(self, problem: GameProblem) -> BeliefEstimate:
        """A fixed point forgets its start, so only an early stop needs a sound first stage."""
        first = first_stage(problem, self.first_stage)
        if first.failure and self.steps:
            raise NotConverged(first.failure)
        return first

    def run(self, sequence: Iterator[Step]) -> tuple[Step, int]:
        """The step numbered `steps`, or else the first whose index reproduces its beliefs."""
        limit = self.steps or self.max_iterations
        for number, step in enumerate(islice(sequence, limit), start=1):
            gap = discrepancy(step.fitted, step.beliefs.probabilities)
            if number == self.steps or (self.steps is None and gap < self.tolerance):
                return step, number
        raise NotConverged(f"no fixed point in {limit} iterations: beliefs move by {gap:.1e}")

    def iterate(
        self,
        problem: GameProblem,
        first: BeliefEstimate,
        sequence: Callable[[Array], Iterator[Step]],
        rng: Generator,
    ) -> tuple[Step, int]:
        """Run the `sequence` of steps from each start, and keep the best."""
        starts = starting_points(problem, first, self.starts, rng)
        spares = () if self.steps else spare_starts(problem, self.first_stage)
        return ranked_ends(problem, starts, lambda start: self.run(sequence(start)), spares)[0]
