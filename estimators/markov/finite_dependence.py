"""A renewal or terminal action (Hotz and Miller 1993; Arcidiacono and Miller 2011).

For any choice r, V(s') = u(s', r) - log P(s', r) + discount F_r V. If taking r tomorrow erases
today's choice, (F_j - F_k) F_r = 0, the last term cancels from differences of choice values:

    v(s, j) = u(s, j) + discount F_j [u(., r) - log P(., r)] + a constant for each state

With normal shocks another function of P stands for -log P. So theta is a logit's or a probit's,
and no linear system is solved. The first stage does not wash out here:
the standard errors allow for it (Newey and McFadden 1994).
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from iolab.dgp.base import Array
from iolab.dgp.errors import Unsupported
from iolab.dgp.markov.agent import Model
from iolab.dgp.markov.declaration import DynamicModel
from iolab.dgp.markov.play import at
from iolab.estimators.base import Estimate
from iolab.estimators.core.variance import invert_information
from iolab.estimators.markov.shared.first_stage import InvertingEstimator
from iolab.estimators.markov.shared.inference import cross, report, transition_effect
from iolab.estimators.markov.shared.iteration import Step
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import Peak

Cells = tuple[Array, Array]
NO_RENEWAL = "finite dependence needs a renewal or terminal action, and this model has none"


def resetting_cells(model: Model) -> Cells | None:
    """Each state with the action r: the last choice that passes the test on a generic function.

    A state that lacks r, such as the end of the horizon, takes its first choice instead.
    """
    available, states = model.available, np.arange(len(model.available))
    first, probe = available.argmax(axis=1), np.sin(1.0 + states**2)
    tomorrow = model.transitions.expect(probe)
    for choice in reversed(range(available.shape[1])):
        cells = states, np.where(available[:, choice], choice, first)
        after = model.transitions.expect(tomorrow[cells])
        if np.abs(after - after[states, first][:, None])[available].max() < 1e-10:
            return cells
    return None


def one_period_values(model: Model, cells: Cells, policy: Array) -> tuple[Array, Array]:
    """The terms of v, and those of the part of V(s') that they hold."""
    payoffs = model.play(policy).payoffs
    tomorrow = payoffs[cells]
    tomorrow[:, -1] -= model.law.values(policy)[cells]
    return model.choice_values(payoffs, tomorrow), tomorrow


def extrapolates(model: Model, counts: Array, unseen: Array) -> bool:
    """Whether a choice often leads to states in which the action r is `unseen`."""
    blind = unseen & (model.available.sum(axis=1) > 1)
    reach = (counts * model.transitions.expect(blind)).sum(axis=0)
    return bool((reach > 0.05 * counts.sum(axis=0)).any())


def extrapolation_note(problem: Problem, cells: Cells) -> tuple[str, ...]:
    if not extrapolates(problem.agent, problem.counts, problem.counts[cells] == 0):
        return ()
    return (
        "Choices often lead to states where the renewal or terminal action is never seen, so "
        "these estimates rest on the first stage's extrapolation, and may gain little from more "
        "data. The pseudo-likelihood (ccp) hardly depends on it.",
    )


@dataclass(frozen=True)
class FiniteDependence(InvertingEstimator):
    """A logit corrected by next period's probability of a renewal or terminal action."""

    not_for_games: ClassVar[str] = (
        "the rivals react to today's action, so no later action erases it"
    )

    def objection(self, model: DynamicModel) -> str:
        """Moves that are estimated can show it only in the data."""
        if (reason := super().objection(model)) or any(
            s.moves is None for s in model.states.values()
        ):
            return reason
        game = model.game()
        return "" if isinstance(game, Model) and resetting_cells(game) else NO_RENEWAL

    def estimate(self, problem: Problem, rng: Generator) -> Estimate:
        model, cells = problem.agent, resetting_cells(problem.agent)
        if cells is None:
            raise Unsupported(NO_RENEWAL)
        first = self.first(problem)
        terms, tomorrow = one_period_values(model, cells, first.probabilities)
        step, regressors = (
            Step.of(problem, model.play(first.probabilities), terms=terms),
            terms[:, :, :-1],
        )
        if step.failure:
            logs = model.law.log_probabilities(step.values + model.barred)
            return Peak(step.theta, logs, regressors, step.failure).report(problem)
        policy, law = step.fitted, model.law
        scores, expected = law.scores(policy, regressors), problem.visits[:, None] * policy

        # Raising log P(s', r) lowers each v(s, j) by discount F_j(s, s'), and so moves the score.
        moves, response = model.transitions, np.zeros(scores.shape)
        pushes = (model.discount * expected[:, :, None] * moves.probabilities)[..., None]
        by_state = np.zeros((len(policy), len(step.theta)))
        np.add.at(by_state, moves.destinations, pushes * (law.scale(policy) * scores)[:, :, None])
        response[cells] = by_state
        response /= law.scale(first.probabilities)
        bread = invert_information(cross(expected, scores, scores), model.names)
        covariance = first.variance(problem, (scores + first.pull(response)) @ bread)

        shifts = problem.transition_flows(policy, at(tomorrow, step.theta))
        effect = transition_effect(problem, policy, regressors, shifts)
        fit = report(problem, step.theta, covariance, effect)
        return replace(fit, notes=fit.notes + extrapolation_note(problem, cells))
