"""Asymptotic variances of estimators that solve sum w (counts - visits Psi(theta, P)) = 0.

The sum runs over cells and actions, with instruments w. To first order the estimation error is
linear in the surprises e = counts - visits P, which are multinomial and independent across cells,
and in the error of estimated moves, which is independent of them. Private shocks are independent
over time, so a panel needs no clustering. The estimators differ in how the beliefs P move: with a
first stage (Aguirregabiria and Mira 2007, proposition 1; Pesendorfer and Schmidt-Dengler 2008) or
with theta, in equilibrium.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from iolab.dgp.base import Array
from iolab.dgp.markov.choices import centre, differences
from iolab.dgp.markov.linearisation import Linearisation
from iolab.dgp.markov.play import Play
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import require_rank
from iolab.estimators.markov.shared.first_stage import PolicyEstimate
from iolab.estimators.markov.shared.inference import cross, policy_shifts, report, with_policy
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import Peak

AXES = ((0, 1), (0, 1))
"""For `np.tensordot`: sum over cells and actions."""


@dataclass(frozen=True)
class SamplingError:
    """The covariance that the choices give theta, and d theta / d phi."""

    covariance: Array
    effect: Array


def _inverse_slope(problem: Problem, on_values: Array, slopes: Array) -> Array:
    """The transposed inverse of the estimating equations' derivative."""
    index = differences(slopes)
    gram = cross(np.broadcast_to(problem.visits[:, None], index.shape[:2]), index, index)
    require_rank(gram, problem.model.names, "is not identified: the objective is flat in it")
    return np.linalg.inv(np.tensordot(slopes, on_values, AXES))


def _spread(problem: Problem, policy: Array, loadings: Array) -> Array:
    centred = centre(policy, loadings)
    return cross(problem.visits[:, None] * policy, centred, centred)


def sequential_noise(
    problem: Problem,
    beliefs: Play,
    theta: Array,
    first: PolicyEstimate,
    steps: int = 1,
    instruments: Array | None = None,
) -> SamplingError:
    """After `steps` rounds of estimating theta and replacing beliefs by the best response.

    The loop runs backwards through the rounds, collecting each one's weight on the surprises.
    The instruments are the pseudo-likelihood's unless given.
    """
    linear, slopes = Linearisation(beliefs, theta), beliefs.terms[:, :, :-1]
    law, fitted, visits = (
        problem.model.law,
        beliefs.best_response(theta),
        problem.visits[:, None, None],
    )
    instruments = law.scores(fitted, slopes) if instruments is None else instruments
    inverse = _inverse_slope(problem, visits * law.moves(fitted, instruments), slopes)

    loadings, on_transitions, on_beliefs = np.zeros((3, *slopes.shape))
    for step in range(steps):
        on_values = law.moves(fitted, on_beliefs)
        on_theta = np.tensordot(slopes, on_values, AXES) if step else np.eye(len(theta))
        direct = instruments @ (inverse @ on_theta)
        on_values -= visits * law.moves(fitted, direct)
        loadings += direct
        on_transitions += on_values
        on_beliefs = linear.transposed(on_values)
    loadings += first.pull(on_beliefs * first.probabilities[:, :, None])
    effect = np.tensordot(on_transitions, policy_shifts(problem, beliefs, theta), AXES)
    return SamplingError(_spread(problem, fitted, loadings), effect)


def equilibrium_noise(problem: Problem, play: Play, theta: Array, efficient: bool) -> SamplingError:
    """Where beliefs are an equilibrium at theta: maximum likelihood's, or else NPL's.

    NPL's instruments are the values' slopes with beliefs held fixed, and not their total.
    """
    linear, partial = Linearisation(play, theta), play.terms[:, :, :-1]
    law, policy, visits = problem.model.law, play.policy, problem.visits[:, None, None]
    total = linear.solve(partial, tolerance=1e-6)
    instruments = law.scores(policy, total if efficient else partial)
    on_values = visits * law.moves(policy, instruments)
    inverse, shifts = _inverse_slope(problem, on_values, total), policy_shifts(problem, play, theta)
    on_values = linear.solve_transposed(on_values) if shifts.size else on_values
    effect = -inverse.T @ np.tensordot(on_values, shifts, AXES)
    return SamplingError(_spread(problem, policy, instruments @ inverse), effect)


def game_report(
    problem: Problem, theta: Array, noise: SamplingError | None, fitted: Array, **statistics: float
) -> Estimate:
    """The estimate, with the fitted policy and its stability as tables."""

    def stability() -> pd.DataFrame:
        radius = Linearisation(problem.model.play(fitted), theta).spectral_radius
        return pd.DataFrame({"spectral_radius": [radius]})

    spread = (noise.covariance, noise.effect) if noise else (None, np.zeros(0))
    fit = report(problem, theta, *spread)
    fit = replace(fit, details={"stability": stability} if problem.model.players > 1 else {})
    return with_policy(fit, problem, np.log(np.maximum(fitted, 1e-300)), **statistics)


def sequential_report(problem: Problem, peak: Peak, first: PolicyEstimate) -> Estimate:
    """Of `peak.iterations` pseudo-likelihood steps. An agent's beliefs do not matter."""
    if peak.failure or problem.model.players == 1:
        return peak.report(problem)
    assert peak.beliefs
    noise = sequential_noise(problem, peak.beliefs, peak.theta, first, peak.iterations)
    return game_report(problem, peak.theta, noise, peak.policy, iterations=peak.iterations)


def equilibrium_report(
    problem: Problem, play: Play, theta: Array, efficient: bool, **statistics: float
) -> Estimate:
    """In a small game, it warns where the variance is fragile."""
    noise = equilibrium_noise(problem, play, theta, efficient)
    estimate = game_report(problem, theta, noise, play.policy, **statistics)
    return replace(estimate, notes=estimate.notes + fragility_note(play, theta))


def fixed_point_report(
    problem: Problem, peak: Peak, efficient: bool, **statistics: float
) -> Estimate:
    if peak.failure or problem.model.players == 1:
        return peak.report(problem)
    assert peak.beliefs
    play = problem.model.play(peak.policy) if efficient else peak.beliefs
    statistics = {"iterations": peak.iterations, **statistics}
    return equilibrium_report(problem, play, peak.theta, efficient, **statistics)


def fragility_note(play: Play, theta: Array) -> tuple[str, ...]:
    if play.policy[:, 1:].size > 64 or play.game.players == 1:
        return ()
    if np.abs(np.linalg.eigvals(Linearisation(play, theta).matrix) - 1).min() > 0.1:
        return ()
    return (
        "the best response has an eigenvalue near 1, so another equilibrium is close by and these "
        "standard errors may be far too small; those of pml do not have this fault",
    )
