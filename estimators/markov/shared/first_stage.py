"""Choice probabilities estimated without the model, for the two-step methods.

    frequency   each state's shares
    kernel      shares weighted by distance: Gaussian in an agent's standardised covariates; in a
                game, a decay for each step between two states, chosen by cross-validation
    logit       linear in the covariates, with an intercept for each player
    sieve       a logit on a polynomial in them, whose degree grows with the sample
    adaptive    frequencies shrunk towards the sieve, by as much as the data allow

A game's covariates hold only the sums of the rivals' states, and the sieve adds their squares, so
there the logit and the sieve stay wrong however large the sample. The others are consistent.

One imaginary observation, split between the choices as the whole sample is, keeps a probability
strictly between 0 and 1. An agent's kernel and `smoothed` frequencies add it to each state. The
sieve spreads it over the visited states, which rules out separation, and is flat beyond them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from math import comb, inf
from typing import Literal

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.choices import TINY, ChoiceLaw, centre
from iolab.dgp.markov.play import EDGE
from iolab.dgp.options import option
from iolab.estimators.core.sieve import orthonormalising
from iolab.estimators.markov.shared.estimator import MarkovEstimator
from iolab.estimators.markov.shared.inference import cross, scoring_step
from iolab.estimators.markov.shared.likelihood import maximize_choices
from iolab.estimators.markov.shared.problem import Problem

FirstStage = Literal["adaptive", "sieve", "logit", "kernel", "frequency"]
Unvisited = Literal["smoothed", "pooled", "inactive"]
LOGIT = ChoiceLaw("logit")
MOST_TERMS = 120


@dataclass(frozen=True)
class PolicyEstimate:
    """`pull` turns derivatives in log P (states, choices, any) into derivatives in the counts."""

    probabilities: Array
    pull: Callable[[Array], Array]
    failure: str = ""

    def variance(self, problem: Problem, influence: Array) -> Array:
        """The covariance of a statistic with these derivatives in the counts."""
        centred = centre(self.probabilities, influence)
        return cross(problem.visits[:, None] * self.probabilities, centred, centred)


@dataclass(frozen=True, kw_only=True)
class TwoStepEstimator(MarkovEstimator):
    """A method that starts from choice probabilities estimated without the model."""

    first_stage: FirstStage = option("adaptive", "how choice probabilities are first estimated")
    unvisited: Unvisited = option(
        "smoothed",
        "an imaginary observation in each state; or plain frequencies, and in a state never seen "
        "the player's rate in its own state, or its first action",
        when={"first_stage": ["frequency"]},
    )
    degree: int | None = option(
        None,
        "degree of the sieve; null grows with the sample",
        (0, 12),
        when={"first_stage": ["sieve", "adaptive"]},
    )
    bandwidth: float | None = option(
        None,
        "bandwidth in standard deviations, or in a game in steps; null shrinks with the sample",
        (1e-6, inf),
        when={"first_stage": ["kernel"]},
    )

    def rough_first(self, problem: Problem) -> PolicyEstimate:
        """It may have a `failure`, which a search that forgets its start can bear."""
        if self.first_stage == "frequency":
            return frequencies(problem, self.unvisited)
        if self.first_stage == "kernel":
            return kernel(problem, self.bandwidth)
        if self.first_stage == "logit":
            return linear_logit(problem)
        smooth = sieve(problem, self.degree)
        return smooth if self.first_stage == "sieve" else shrunk(problem, smooth)

    def first(self, problem: Problem) -> PolicyEstimate:
        if (first := self.rough_first(problem)).failure:
            raise NotConverged(first.failure)
        return first


@dataclass(frozen=True, kw_only=True)
class InvertingEstimator(TwoStepEstimator):
    """One that takes the logs of its first stage, which therefore may have no zero."""

    unvisited: Unvisited = field(default="smoothed", init=False)


def rarer_choices(counts: Array) -> float:
    """The choices other than the commonest: where they are rare, the sample's effective size."""
    return float(counts.sum() - counts.sum(axis=0).max())


def _shares(
    problem: Problem, weighted: Array, transposed: Callable[[Array], Array]
) -> PolicyEstimate:
    """Shares of a linear function of the counts, given that function's transpose."""
    available = problem.model.available
    weighted = np.maximum(weighted, EDGE * weighted.sum(axis=1, keepdims=True)) * available
    totals = weighted.sum(axis=1, keepdims=True)

    def pull(slopes: Array) -> Array:
        own = slopes / np.where(available, weighted, 1.0)[:, :, None]
        return transposed((own - (slopes.sum(axis=1) / totals)[:, None]) * available[:, :, None])

    return PolicyEstimate(weighted / totals, pull)


def frequencies(problem: Problem, unvisited: Unvisited = "smoothed") -> PolicyEstimate:
    model, counts = problem.model, problem.counts
    if unvisited == "smoothed":
        return _shares(problem, counts + problem.pooled_shares, lambda rows: rows)
    if unvisited == "pooled":
        group = model.space.player * model.space.owns + model.space.own
        pooled = np.column_stack([np.bincount(group, column) for column in counts.T])
        fallback = pooled[group] + model.even_odds
    else:
        fallback = np.eye(counts.shape[1])[model.available.argmax(axis=1)]
    seen = problem.visits[:, None] > 0
    return _shares(problem, np.where(seen, counts, fallback), lambda rows: rows * seen[:, :, None])


def kernel(problem: Problem, bandwidth: float | None = None) -> PolicyEstimate:
    """Nadaraya and Watson. An agent's default undersmooths, as a root-n second step requires."""
    if problem.model.players > 1:
        return _decaying_kernel(problem, bandwidth)
    x, visits = problem.coordinates, problem.visits
    require_memory(24.0 * len(x) ** 2, f"kernel weights for {len(x):,} states")
    spread = np.sqrt(visits @ (x - visits @ x / visits.sum()) ** 2 / visits.sum())
    bandwidth = bandwidth or rarer_choices(problem.counts) ** (-1 / 3)
    scaled = x[:, spread > 0] / (bandwidth * spread[spread > 0])
    weights = np.ones((len(x), len(x)))
    for column in scaled.T:
        weights *= np.exp(-0.5 * (column[:, None] - column) ** 2)
    weighted = weights @ problem.counts * problem.model.available + problem.pooled_shares
    return _shares(problem, weighted, lambda rows: np.tensordot(weights, rows, axes=1))


def _decaying_kernel(problem: Problem, bandwidth: float | None) -> PolicyEstimate:
    """Each player has its own shares. All see the same distances between states."""
    assert problem.places is not None
    kinds, actions = problem.model.space.kinds, problem.counts.shape[1]
    places = problem.places[::kinds]
    require_memory(32.0 * len(places) ** 2, f"kernel weights for {len(places):,} states")
    distance = np.zeros((len(places), len(places)), dtype=int)
    for column in places.T:
        distance += np.abs(column[:, None] - column)

    def weigh(decay: float, rows: Array) -> Array:
        weights = (decay ** np.arange(distance.max() + 1))[distance]
        return (weights @ rows.reshape(len(places), -1)).reshape(rows.shape)

    def left_out_error(decay: float) -> float:
        weighted = weigh(decay, problem.counts) * problem.model.available
        others = (weighted[:, None, :] - np.eye(actions)).clip(0)
        shares = others / np.maximum(others.sum(axis=2, keepdims=True), TINY)
        return float(np.vdot(problem.counts, ((shares - np.eye(actions)) ** 2).sum(axis=2)))

    decays = np.geomspace(1e-4, 0.8, 20)
    decay = np.exp(-1 / bandwidth) if bandwidth else min(decays, key=left_out_error)
    weighted = weigh(decay, problem.counts) + TINY * problem.pooled_shares
    return _shares(problem, weighted, lambda rows: weigh(decay, rows))


def chebyshev(x: Array, low: Array, high: Array, degree: int) -> Array:
    """The polynomials up to `degree`, flat outside the box. Monomials lose rank at high degrees."""
    scaled = np.clip((2 * x - low - high) / np.where(high > low, high - low, 1.0), -1, 1)
    axes = np.arange(x.shape[1])
    terms = combinations_with_replacement(range(len(axes) + 1), degree)
    powers = np.array([[term.count(axis + 1) for axis in axes.tolist()] for term in terms])
    return chebvander(scaled, degree)[:, axes, powers].prod(axis=2)


def _logit_design(problem: Problem, basis: Array, personal: Array) -> Array:
    """(states, choices, coefficients): the basis for each later choice.

    Players who differ have their own coefficients on the `personal` terms. The design is rotated to
    be orthonormal where the data choose, which drops redundant terms such as the square of a dummy.
    """
    model, seen, choices = problem.model, problem.visits > 0, problem.counts.shape[1]
    dummies = np.eye(model.space.kinds)[model.space.player, 1:, None]
    basis = np.hstack([basis, (dummies * personal[:, None, :]).reshape(len(basis), -1)])
    design = np.einsum("jc,sb->sjcb", np.eye(choices)[:, 1:], basis)
    design = centre(model.even_odds, design.reshape(len(basis), choices, -1))
    return design @ orthonormalising(design[model.available & seen[:, None]], 1e-9)


def sieve_design(problem: Problem, degree: int | None) -> Array:
    """The default degree grows slowly: a polynomial is noisiest where choices are rare."""
    x, seen, kinds = problem.coordinates, problem.visits > 0, problem.model.space.kinds

    def terms(degree: int) -> int:
        return comb(degree + x.shape[1], degree)

    if degree is None:
        degree = max(int((rarer_choices(problem.counts) / kinds) ** (1 / 6)), 2)
        while degree > 2 and terms(degree) + (kinds - 1) * terms(degree - 2) > MOST_TERMS:
            degree -= 1
    box = x[seen].min(axis=0), x[seen].max(axis=0)
    personal = chebyshev(x, *box, max(degree - 2, 0)) if kinds > 1 else x[:, :0]
    basis = chebyshev(x, *box, degree)
    if problem.details is not None and degree > 1:
        lower = chebyshev(x, *box, min(degree - 2, 1))
        basis = np.hstack(
            [basis, (problem.details[:, :, None] * lower[:, None]).reshape(len(x), -1)]
        )
    return _logit_design(problem, basis, personal)


def _fitted_logit(problem: Problem, design: Array, imaginary: float) -> PolicyEstimate:
    model, seen = problem.model, problem.visits > 0
    counts = problem.counts + imaginary * problem.pooled_shares * seen[:, None] / seen.sum()
    start = scoring_step(problem, problem.pooled_shares, design, model.barred, LOGIT)
    terms, names = np.dstack([design, np.zeros(counts.shape)]), ["the state"] * design.shape[2]
    found, failure = maximize_choices(terms, counts, model.barred, False, start, names, check=True)
    # The floor matters only between visited states, where a polynomial is free to swing.
    policy = np.maximum(LOGIT.probabilities(design @ found + model.barred), TINY * model.available)

    def pull(slopes: Array) -> Array:
        scores = centre(policy, design)
        information = cross(counts.sum(axis=1, keepdims=True) * policy, scores, scores)
        return scores @ np.linalg.solve(information, cross(np.ones(policy.shape), scores, slopes))

    return PolicyEstimate(policy, pull, failure and f"first stage: {failure}")


def sieve(problem: Problem, degree: int | None = None) -> PolicyEstimate:
    return _fitted_logit(problem, sieve_design(problem, degree), imaginary=1.0)


def linear_logit(problem: Problem) -> PolicyEstimate:
    """Its slopes are common to the players. Aguirregabiria and Mira (2007) describe one logit a
    firm, but this one gives their Table IV."""
    x = problem.coordinates
    basis = np.column_stack([np.ones(len(x)), (x - x.mean(axis=0)) / (np.ptp(x, axis=0) + TINY)])
    return _fitted_logit(problem, _logit_design(problem, basis, basis[:, :1]), imaginary=0.0)


def shrunk(problem: Problem, smooth: PolicyEstimate) -> PolicyEstimate:
    """Each state's counts, with m more observations that follow the `smooth` estimate.

    If a state's true probabilities are a Dirichlet draw about the smooth ones, each degree of
    freedom of Pearson's statistic has the mean 1 + (n - 1) / (m + 1), which gives m. Where the
    smooth estimate is wrong m stays finite, and the counts come to outweigh it.
    """
    prior, visits = smooth.probabilities, problem.visits
    expected = visits[:, None] * prior
    # A choice that is expected less than once is too skewed to say much of the spread.
    telling = (expected >= 1) & (visits[:, None] - expected >= 1)
    squares = (problem.counts - expected)[telling] ** 2 / expected[telling]
    freedom = (1 - prior)[telling]
    excess = squares.sum() - freedom.sum()
    if excess <= 0:
        return smooth
    weight = max(freedom @ (visits[np.nonzero(telling)[0]] - 1) / excess - 1, 1.0)

    def transposed(rows: Array) -> Array:
        return rows + weight * smooth.pull(rows * prior[:, :, None])

    found = _shares(problem, problem.counts + weight * prior, transposed)
    return PolicyEstimate(found.probabilities, found.pull, smooth.failure)


def spare_starts(problem: Problem) -> Iterator[Array]:
    """Policies for a search that has failed. In a game, only the consistent ones will do."""
    if problem.model.players > 1:
        yield frequencies(problem, "pooled").probabilities
        if len(problem.counts) <= 5000:
            yield kernel(problem).probabilities
    else:
        yield problem.pooled_shares
        yield frequencies(problem).probabilities
        yield problem.model.even_odds
