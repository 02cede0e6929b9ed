"""First-stage estimates of the probability that each firm is active in each state.

frequency   the share of visits; a state never visited follows the rule `Unvisited`
kernel      Nadaraya-Watson over states, with the bandwidth chosen by cross-validation
logit       on firm dummies, size, own incumbency and the number of incumbent rivals

The logit only approximates the equilibrium, however large the sample. Its slopes are common to the
firms: Aguirregabiria and Mira (2007) describe one logit a firm, but this one gives their Table IV.
Probabilities of 0 or 1 are harmless: values use them only through e(P), which is 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from iolab.dgp.base import Array, Sample
from iolab.dgp.checks import check_options
from iolab.dgp.errors import NotConverged
from iolab.dgp.games.model import state_table
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.core.discrete import binary_mle
from iolab.estimators.games.shared.problem import GameProblem

AXES = ((0, 1), (0, 1))
"""For `np.tensordot`: sum over states and firms."""

Method = Literal["frequency", "kernel", "logit"]

Unvisited = Literal["pooled", "inactive"]
"""The firm's frequency over all states with the same own incumbency; or probability zero."""


@dataclass(frozen=True)
class BeliefEstimate:
    """`loadings` turns weights on the probabilities into weights on the counts of active firms.

    Both are (states, firms, columns). That is how the first stage's noise reaches a variance.
    """

    probabilities: Array
    loadings: Callable[[Array], Array]
    failure: str = ""


def first_stage(
    problem: GameProblem, method: Method, unvisited: Unvisited = "pooled"
) -> BeliefEstimate:
    if method == "frequency":
        return frequencies(problem, unvisited)
    return kernel(problem) if method == "kernel" else logit(problem)


@dataclass(frozen=True)
class TwoStepGameEstimator(ABC):
    """An estimator that takes the first stage's probabilities as the firms' beliefs."""

    first_stage: Method = option("frequency", "how choice probabilities are first estimated")
    unvisited: Unvisited = option(
        "pooled",
        "frequency in a state never seen: the firm's pooled rate, or zero",
        when={"first_stage": ["frequency"]},
    )

    def __post_init__(self) -> None:
        check_options(self)

    def fit(self, sample: Sample, rng: Generator) -> Estimate:
        problem = GameProblem.of(sample)
        first = first_stage(problem, self.first_stage, self.unvisited)
        if first.failure:
            raise NotConverged(first.failure)
        return self.second_step(problem, first, rng)

    @abstractmethod
    def second_step(
        self, problem: GameProblem, first: BeliefEstimate, rng: Generator
    ) -> Estimate: ...


def frequencies(problem: GameProblem, unvisited: Unvisited = "pooled") -> BeliefEstimate:
    visits, active = problem.visits, problem.active
    fallback = np.zeros(active.shape)
    if unvisited == "pooled":
        incumbent = state_table(len(problem.sizes), len(problem.firms))[1]
        for group in (incumbent, 1 - incumbent):
            fallback += group * ((group * active).sum(0) + 0.5) / ((group * visits).sum(0) + 1)
    inverse = np.divide(1, visits, out=np.zeros(visits.shape), where=visits > 0)
    probabilities = np.where(visits > 0, active * inverse, fallback)
    return BeliefEstimate(probabilities, lambda weights: weights * inverse[:, :, None])


def kernel(problem: GameProblem) -> BeliefEstimate:
    """A state weighs decay^d, with d its steps in size plus the firms whose incumbency differs."""
    size, incumbent = state_table(len(problem.sizes), len(problem.firms))
    differing = incumbent @ (1 - incumbent).T
    distance = np.abs(size[:, None] - size) + differing + differing.T
    visits, active = problem.visits, problem.active

    def smoother(decay: float) -> Array:
        return (decay ** np.arange(distance.max() + 1))[distance]

    def left_out_error(decay: float) -> float:
        others = smoother(decay) - np.eye(len(distance))
        total, hits = others @ visits + np.maximum(visits - 1, 0), others @ active + active
        total = np.maximum(total, 1e-300)
        if_active, if_idle = np.clip((hits - 1) / total, 0, 1), np.clip(hits / total, 0, 1)
        return float(np.sum(active * (1 - if_active) ** 2 + (visits - active) * if_idle**2))

    weights = smoother(min(np.geomspace(1e-4, 0.8, 20), key=left_out_error))
    weights /= np.maximum(weights @ visits, 1e-300)
    return BeliefEstimate(weights @ active, lambda on: np.tensordot(weights.T, on, axes=1))


def state_features(problem: GameProblem) -> tuple[Array, list[str]]:
    """(states, firms, features): the logit's regressors, and their names."""
    firms = len(problem.firms)
    size, incumbent = state_table(len(problem.sizes), firms)
    columns = {f"firm {name}": np.eye(firms)[i] for i, name in enumerate(problem.firms)}
    if len(problem.sizes) > 1:
        columns["size"] = ((problem.sizes - problem.sizes.mean()) / problem.sizes.std())[size, None]
    columns["incumbent"] = incumbent
    columns["incumbent rivals"] = incumbent.sum(axis=1, keepdims=True) - incumbent
    return np.stack(np.broadcast_arrays(*columns.values()), axis=-1), list(columns)


def logit(problem: GameProblem) -> BeliefEstimate:
    features, names = state_features(problem)
    rows = features.reshape(-1, len(names))
    trials = np.repeat(problem.visits, len(problem.firms))
    fit = binary_mle(rows, problem.active.ravel(), trials, names=names)
    probabilities = expit(features @ fit.estimates)

    def loadings(weights: Array) -> Array:
        slopes = features * (probabilities * (1 - probabilities))[:, :, None]
        return features @ np.linalg.solve(fit.information(), np.tensordot(slopes, weights, AXES))

    return BeliefEstimate(probabilities, loadings, fit.failure and f"first stage: {fit.failure}")


def starting_points(
    problem: GameProblem, first: BeliefEstimate, count: int, rng: Generator
) -> list[Array]:
    """The first stage, then mixtures of it with ever more uniform noise."""
    shares = np.arange(1, count) / count
    noisy = [(1 - s) * first.probabilities + s * rng.random(problem.game.shape) for s in shares]
    return [first.probabilities, *noisy]


def spare_starts(problem: GameProblem, tried: Method) -> Iterator[Array]:
    """The other first stages that are consistent, for a search that has failed."""
    for method in ("frequency", "kernel"):
        if method != tried:
            yield first_stage(problem, method).probabilities
