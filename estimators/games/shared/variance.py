"""Asymptotic variances of estimators that solve sum w (active - visits F(index)) = 0.

The sum runs over states and firms, with instruments w. To first order the estimation error is
linear in the surprises e = active - visits P, which are independent with variance
visits P (1 - P), and in the error of estimated size transitions, which is independent of them.
Private shocks are independent over time, so a panel needs no clustering. The estimators differ
in how the beliefs inside the index move: with a first stage (Aguirregabiria and Mira 2007,
proposition 1; Pesendorfer and Schmidt-Dengler 2008) or with theta, in equilibrium.
"""

from dataclasses import replace

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.games.linearisation import Linearisation
from iolab.dgp.games.model import EDGE, Play, at
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import require_rank
from iolab.estimators.games.shared.first_stage import AXES, BeliefEstimate
from iolab.estimators.games.shared.problem import GameProblem


def transition_variance(problem: GameProblem, gradient: Array) -> Array:
    """The variance that frequency estimates of T add, given (sizes, sizes, columns) slopes."""
    assert problem.departures is not None
    chances = problem.game.size_transition[:, :, None]
    centred = gradient - (chances * gradient).sum(axis=1, keepdims=True)
    return np.tensordot(centred * chances / problem.departures[:, None, None], centred, AXES)


def _moments(problem: GameProblem, index: Array) -> tuple[Array, Array]:
    """One action's density and variance, each (states, firms, 1)."""
    chance = np.clip(problem.game.shocks.probability(index), EDGE, 1 - EDGE)
    return problem.game.shocks.density(index)[:, :, None], (chance * (1 - chance))[:, :, None]


def _inverse_slope(problem: GameProblem, on_index: Array, slopes: Array) -> Array:
    """The transposed inverse of the estimating equations' derivative."""
    gram = np.tensordot(slopes * problem.visits[:, :, None], slopes, AXES)
    require_rank(gram, problem.game.names, "is not identified: the objective is flat in it")
    return np.linalg.inv(np.tensordot(slopes, on_index, AXES))


def sequential_covariance(
    problem: GameProblem,
    beliefs: Play,
    theta: Array,
    first: BeliefEstimate,
    steps: int = 1,
    instruments: Array | None = None,
) -> Array:
    """After `steps` rounds of estimating theta and replacing beliefs by the best response.

    The loop runs backwards through the rounds, collecting each one's weight on the surprises.
    The instruments are the pseudo-likelihood's unless given.
    """
    linear, slopes = Linearisation(beliefs, theta), beliefs.regressors[:, :, :-1]
    density, variance = _moments(problem, at(beliefs.regressors, theta))
    visits = problem.visits[:, :, None]
    if instruments is None:
        instruments = slopes * density / variance
    inverse = _inverse_slope(problem, visits * density * instruments, slopes)

    loadings, on_transitions, on_beliefs = np.zeros((3, *slopes.shape))
    for step in range(steps):
        on_index = density * on_beliefs
        on_theta = np.tensordot(slopes, on_index, AXES) if step else np.eye(len(theta))
        direct = instruments @ (inverse @ on_theta)
        on_index -= visits * density * direct
        loadings += direct
        on_transitions += on_index
        on_beliefs = linear.transposed(on_index)
    loadings += first.loadings(on_beliefs)

    covariance = np.tensordot(loadings * visits * variance, loadings, AXES)
    if problem.departures is not None:
        covariance += transition_variance(problem, linear.transition_gradient(on_transitions))
    return covariance


def equilibrium_report(
    problem: GameProblem, play: Play, theta: Array, efficient: bool, **statistics: float
) -> Estimate:
    """The estimate with the variance below and, in a small game, a warning where it is fragile."""
    covariance = equilibrium_covariance(problem, play, theta, efficient)
    estimate = problem.report(theta, covariance, play.probabilities, **statistics)
    return replace(estimate, notes=estimate.notes + fragility_note(play, theta))


def fragility_note(play: Play, theta: Array) -> tuple[str, ...]:
    if play.probabilities.size > 64:
        return ()
    if np.abs(np.linalg.eigvals(Linearisation(play, theta).matrix) - 1).min() > 0.1:
        return ()
    return (
        "the best response has an eigenvalue near 1, so another equilibrium is close by and these "
        "standard errors may be far too small; those of pml do not have this fault",
    )


def equilibrium_covariance(
    problem: GameProblem, play: Play, theta: Array, efficient: bool
) -> Array:
    """Where beliefs are an equilibrium at theta: maximum likelihood's variance, or else NPL's.

    NPL's instruments are the index's slopes with beliefs held fixed, and not their total.
    """
    linear, partial = Linearisation(play, theta), play.regressors[:, :, :-1]
    total = linear.solve(partial, tolerance=1e-6)
    density, variance = _moments(problem, problem.game.shocks.index(play.probabilities))
    visits = problem.visits[:, :, None]
    instruments = (total if efficient else partial) * density / variance
    loadings = instruments @ _inverse_slope(problem, visits * density * instruments, total)

    covariance = np.tensordot(loadings * visits * variance, loadings, AXES)
    if problem.departures is not None:
        on_index = linear.solve(visits * density * loadings, transposed=True)
        covariance += transition_variance(problem, linear.transition_gradient(on_index))
    return covariance
