"""The method of moments of Pakes, Ostrovsky and Berry (2007).

Continuation values come from one matrix inversion at the first stage P, as in `pml`. Theta then
matches predicted to observed rates of each action, such as entry and exit, summed over states:

    sum w(state) [action - Psi(theta, P)] = 0

The instruments w do not involve P, so errors in the values average out over states and do not
multiply each other, as they do in the pseudo-likelihood's score. The paper knows profits and
needs only the overall entry and exit rates. Profits are estimated here, so the rates are taken in
each state of the market and of the firm itself, and w also holds firm dummies and the sums of the
rivals' states. The moments are weighted by the inverse of their variance at known P. The transition
matrix is the one that P implies, since a cross-section shows no moves between states.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.checks import require_memory
from iolab.dgp.markov.choices import centre
from iolab.estimators.base import Estimate
from iolab.estimators.markov.shared.first_stage import TwoStepEstimator
from iolab.estimators.markov.shared.inference import cross
from iolab.estimators.markov.shared.iteration import Step
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import least_distance
from iolab.estimators.markov.shared.variance import AXES, game_report, sequential_noise


def rate_instruments(problem: Problem) -> Array:
    """(cells, actions, moments): for each later action, the dummies and then the covariates."""
    space, seen, actions = problem.model.space, problem.visits > 0, problem.counts.shape[1]
    situation = space.market * space.owns + space.own
    visited = np.unique(situation[seen])
    require_memory(48.0 * problem.counts.size * len(visited) * actions, f"{len(visited):,} moments")
    x = problem.coordinates / np.abs(problem.coordinates).max(axis=0).clip(1e-300)
    basis = np.hstack([np.eye(space.kinds)[space.player], situation[:, None] == visited, x])
    return np.einsum("jc,sb->sjcb", np.eye(actions)[:, 1:], basis).reshape(len(x), actions, -1)


@dataclass(frozen=True)
class EntryExitMoments(TwoStepEstimator):
    """Matches the rate of each action, such as entry and exit (Pakes, Ostrovsky and Berry 2007)."""

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        game, first, visits = problem.model, self.first(problem), problem.visits[:, None]
        start = Step.of(problem, game.play(first.probabilities))
        if start.failure:
            return start.peak().report(problem)
        beliefs, instruments = start.beliefs, rate_instruments(problem)
        centred = centre(start.fitted, instruments)
        # Some rates are sums of others, and some have no observations.
        weight = np.linalg.pinv(cross(visits * start.fitted, centred, centred), 1e-10, True)

        def moments(theta: Array) -> tuple[Array, Array]:
            fitted = beliefs.best_response(theta)
            slopes = visits[:, :, None] * game.law.moves(fitted, beliefs.terms[:, :, :-1])
            sums = np.tensordot(
                instruments, np.dstack([problem.counts - visits * fitted, -slopes]), AXES
            )
            return sums[:, 0], sums[:, 1:]

        def criterion(theta: Array) -> tuple[float, Array, Array]:
            total, slope = moments(theta)
            return (
                float(total @ weight @ total / 2),
                slope.T @ weight @ total,
                slope.T @ weight @ slope,
            )

        found = least_distance(problem, criterion, beliefs.terms, start.theta, tolerance=1e-10)
        combined = instruments @ (weight @ moments(found.x)[1])
        noise = sequential_noise(problem, beliefs, found.x, first, instruments=combined)
        return game_report(problem, found.x, noise, beliefs.best_response(found.x))
