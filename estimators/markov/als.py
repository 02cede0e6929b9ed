"""Efficient asymptotic least squares (Pesendorfer and Schmidt-Dengler 2008).

    theta = argmin r'W r,      r = P - Psi(theta, P),      W = [(I - J) S (I - J)']^-1

P holds the frequencies, S is their variance and J the best response's Jacobian. W is taken at
the two-step pseudo-likelihood estimate and its fitted probabilities. The estimator is
asymptotically maximum likelihood. S^-1 is proportional to the visits, so a state never visited
gets no weight.

Where J has an eigenvalue near 1, W rests on one combination of residuals that seems to have no
noise. Which one it is depends on the noise in J, and the efficient standard errors are far too
small. A ridge adds `ridge` S / sqrt(market-periods) before inverting. That vanishes, but more
slowly than the noise does, and the standard errors are then the sandwich for the W in use.
"""

from dataclasses import dataclass, field
from math import inf

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.markov.play import EDGE, Play
from iolab.dgp.options import option
from iolab.estimators.base import Estimate
from iolab.estimators.markov.shared.first_stage import (
    FirstStage,
    PolicyEstimate,
    TwoStepEstimator,
    Unvisited,
)
from iolab.estimators.markov.shared.inference import cross
from iolab.estimators.markov.shared.iteration import Step
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import least_distance
from iolab.estimators.markov.shared.variance import (
    equilibrium_report,
    game_report,
    sequential_noise,
)


def residuals(observed: Array, beliefs: Play, theta: Array) -> Array:
    """(cells, actions, parameters + 1): the slopes of r, and then r."""
    fitted = beliefs.best_response(theta)
    return np.dstack([-beliefs.game.law.moves(fitted, beliefs.terms[:, :, :-1]), observed - fitted])


def ridged_weight(problem: Problem, linear: Linearisation, ridge: float) -> Array:
    """W as a square matrix over cells and actions."""
    policy, law = linear.play.policy, problem.model.law
    require_memory(64.0 * policy.size**2, f"a weight for {policy.size:,} probabilities")
    spread = np.sqrt(np.maximum(policy, EDGE) / np.maximum(problem.visits, 1e-6)[:, None])
    # S^1/2, whose columns move probabilities without changing their sum; then S^-1/2 (I - J) S^1/2.
    root = (spread.ravel() * np.eye(policy.size)).reshape(*policy.shape, -1) * (policy > 0)[
        :, :, None
    ]
    root -= policy[:, :, None] * root.sum(axis=1, keepdims=True)
    scaled = (root - law.moves(policy, linear.response(root))) / spread[:, :, None]
    scaled = scaled.reshape(policy.size, -1)
    variance = scaled @ scaled.T + ridge / np.sqrt(
        problem.visits.sum() / problem.model.players
    ) * np.eye(policy.size)
    return np.linalg.inv(variance) / np.outer(spread, spread)


def weighted_fit(problem: Problem, first: PolicyEstimate, start: Step, weight: Array) -> Estimate:
    """Least squares under any W, with the standard errors of a two-step estimator."""
    beliefs = start.beliefs

    def criterion(theta: Array) -> tuple[float, Array, Array]:
        both = residuals(first.probabilities, beliefs, theta).reshape(len(weight), -1)
        gram = both.T @ weight @ both
        return gram[-1, -1] / 2, gram[:-1, -1], gram[:-1, :-1]

    found = least_distance(problem, criterion, beliefs.terms, start.theta, tolerance=1e-4)
    slopes = residuals(first.probabilities, beliefs, found.x)[:, :, :-1]
    pulled = (weight @ slopes.reshape(len(weight), -1)).reshape(slopes.shape)
    instruments = pulled / np.maximum(problem.visits, 1)[:, None, None]
    noise = sequential_noise(problem, beliefs, found.x, first, instruments=instruments)
    fitted = beliefs.best_response(found.x)
    return game_report(problem, found.x, noise, fitted, distance=2 * found.value)


def too_distant(problem: Problem, distance: float) -> tuple[str, ...]:
    """The least distance is chi-squared in the limit. Thin states raise it a little; one choice
    that was all but ruled out raises it vastly, and drags the estimate after it."""
    choices = problem.model.available[problem.visits > 0].sum(axis=1)
    freedom = max(int((choices - 1).sum()) - len(problem.model.names), 0)
    warning = (
        f"the least distance is {distance:,.0f} on {freedom:,} degrees of freedom: the model is "
        "wrong, or a few rare states decide the estimate; compare it with pml"
    )
    return (warning,) if distance > 5 * (freedom + 5) else ()


@dataclass(frozen=True, kw_only=True)
class AsymptoticLeastSquares(TwoStepEstimator):
    """Efficient distance between beliefs and best responses (Pesendorfer and Schmidt-Dengler)."""

    # The weights are those of frequencies, so no other first stage will do.
    first_stage: FirstStage = field(default="frequency", init=False)
    degree: None = field(default=None, init=False)
    bandwidth: None = field(default=None, init=False)
    unvisited: Unvisited = option("pooled")
    ridge: float = option(
        0.0, "added to the residuals' variance, with sandwich errors; 0 is the paper's", (0, inf)
    )

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        game, first = problem.model, self.first(problem)
        start = Step.of(problem, game.play(first.probabilities))
        if start.failure:
            return start.peak().report(problem)
        smooth = game.play(start.fitted)
        linear, policy = Linearisation(smooth, start.theta), smooth.policy
        if self.ridge:
            return weighted_fit(problem, first, start, ridged_weight(problem, linear, self.ridge))
        precision = problem.visits[:, None] / np.maximum(policy, EDGE)

        def criterion(theta: Array) -> tuple[float, Array, Array]:
            both = residuals(first.probabilities, start.beliefs, theta)
            # With J = D K, (I - J)^-1 = I + D (I - K D)^-1 K.
            both += game.law.moves(policy, linear.solve(linear.response(both), tolerance=1e-9))
            gram = cross(precision, both, both)
            return gram[-1, -1] / 2, gram[:-1, -1], gram[:-1, :-1]

        found = least_distance(problem, criterion, start.beliefs.terms, start.theta, tolerance=1e-4)
        fitted = game.play(start.beliefs.best_response(found.x))
        distance = 2 * found.value
        estimate = equilibrium_report(problem, fitted, found.x, efficient=True, distance=distance)
        return estimate.plus(Estimate(warnings=too_distant(problem, distance)))
